/** The row of buttons under a simulation with full controls, and the files that they save. */

import { html } from "lit-html";
import type { Scene } from "../figures/scene.ts";
import { duration } from "../format.ts";
import { takeFile } from "./file-form.ts";
import type { Simulator } from "./simulator.ts";
import { fieldsCsv, historyCsv, plotsCsv } from "./tables.ts";
import { button, notice, save, stemOf, takeAway } from "./take-away.ts";

function saveHistory(simulator: Simulator, { recording }: Scene, withUnits: boolean): void {
  const { summary, reached, setup } = recording;
  const isWhole = summary.status === "completed";
  save(`${stemOf(simulator)}-history${isWhole ? "" : "-unfinished"}.csv`, historyCsv(recording, withUnits));
  const reach = isWhole
    ? ""
    : `The file ends at ${duration(reached)} of ${duration(setup.end)}, as far as the run has come. `;
  simulator.change({ notice: { message: `${reach}Times are in s, pressures in Pa, masses in kg and volumes in m³.` } });
}

function chooseFile(simulator: Simulator): void {
  const input = Object.assign(document.createElement("input"), { type: "file" });
  input.addEventListener("change", () => takeFile(simulator, input.files?.[0]));
  input.click();
}

export function exports(simulator: Simulator): unknown {
  const { scene, session, board, panel } = simulator;
  const [{ draft }, stem] = [session, stemOf(simulator)];
  // Numbers of an earlier case must not leave under this one's name.
  const result = (label: string, act: () => unknown): unknown =>
    html`<button type="button" ?disabled=${simulator.isOutdated} @click=${act}>${label}</button>`;
  const results = scene && [
    result("History CSV", () => saveHistory(simulator, scene, false)),
    result("History with units", () => saveHistory(simulator, scene, true)),
    result("Fields CSV", () => save(`${stem}-fields.csv`, fieldsCsv(scene))),
    result("Plots CSV", () => save(`${stem}-plots.csv`, plotsCsv(scene))),
    result("PNG", async () =>
      save(`${stem}.png`, await board.toPng(`${simulator.title} at ${duration(scene.frame.time)}`)),
    ),
  ];
  const opener = (name: typeof panel, label: string): unknown =>
    html`<button type="button" aria-expanded=${panel === name} @click=${() => simulator.change({ panel: panel === name ? undefined : name })}>${label}</button>`;
  // The lesson's panel has its own ways to share, and tells of them there.
  const isWriting = panel === "lesson";
  return html`<div class="row exports">
      <div>
        ${opener("editor", "Edit the case")} ${opener("lesson", "Write a lesson")}
        ${button("Use a file", () => chooseFile(simulator))}
        <button type="button" ?disabled=${!draft?.canUndo} @click=${() => simulator.revise((own) => own.undo())}>Undo</button>
        <button type="button" ?disabled=${!draft?.canRedo} @click=${() => simulator.revise((own) => own.redo())}>Redo</button>
      </div>
      <div role="group" aria-label="Download">
        <span class="hint">Download</span>${button("Case", () => save(`${stem}.toml`, simulator.text))}${results}
      </div>
      ${isWriting ? "" : takeAway(simulator, false)}
    </div>
    <div role="status">
      ${draft?.isSaved === false ? html`<p class="hint">This page cannot keep your changes. Copy a link, or download the case.</p>` : ""}
    </div>
    ${isWriting ? "" : notice(simulator)}`;
}
