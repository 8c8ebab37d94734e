/** The row of buttons under a simulation with full controls, and the files that they save. */

import { html } from "lit-html";
import { type Scene, middle } from "../figures/scene.ts";
import { AXES, duration } from "../format.ts";
import { takeFile } from "./file-form.ts";
import type { Simulator } from "./simulator.ts";
import { button, notice, save, stemOf, takeAway } from "./take-away.ts";

/** Of the history's columns. A column that none matches is a plain number. */
const UNITS: [RegExp, string][] = [[/^(time|dt)$/, "s"], [/^mean_saturation_/, ""], [/^mass_|_mass$/, "kg"], [/_pressure(_drop)?$/, "Pa"], [/_rate$/, "m3/s"]];

/** The core allows only letters, digits, `_` and `-` in names, so none needs quoting. */
function csv(columns: Record<string, ArrayLike<number>>, rows: number): string {
  const values = Object.values(columns);
  const lines = Array.from({ length: rows }, (_, row) => values.map((column) => column[row]).join(","));
  return [Object.keys(columns).join(","), ...lines, ""].join("\n");
}

function fieldsCsv({ recording: { setup, summary }, frame }: Scene): string {
  const { grid, voxels } = setup;
  const along = (axis: number): number[] =>
    Array.from({ length: summary.cells }, (_, cell) => middle(grid.edges[axis], voxels[3 * cell + axis]));
  return csv({ ...Object.fromEntries(AXES.map((name, axis) => [name, along(axis)])), ...frame.fields }, summary.cells);
}

/** Without units, its headings are those of `history.csv`, which scripts read. */
function saveHistory(simulator: Simulator, { recording }: Scene, withUnits: boolean): void {
  const { history, rows, summary, reached, setup } = recording;
  const heading = (name: string): string => {
    const unit = withUnits && UNITS.find(([pattern]) => pattern.test(name))?.[1];
    return unit ? `${name} (${unit})` : name;
  };
  const isWhole = summary.status === "completed";
  const columns = Object.fromEntries(Object.entries(history).map(([name, values]) => [heading(name), values]));
  save(`${stemOf(simulator)}-history${isWhole ? "" : "-unfinished"}.csv`, csv(columns, rows));
  const reach = isWhole ? "" : `The file ends at ${duration(reached)} of ${duration(setup.end)}, as far as the run has come. `;
  simulator.change({ notice: { message: `${reach}Times are in s, pressures in Pa and masses in kg.` } });
}

function chooseFile(simulator: Simulator): void {
  const input = Object.assign(document.createElement("input"), { type: "file" });
  input.addEventListener("change", () => takeFile(simulator, input.files?.[0]));
  input.click();
}

export function exports(simulator: Simulator): unknown {
  const { scene, session, board, panel } = simulator;
  const [{ changes }, stem] = [session, stemOf(simulator)];
  const results = scene && [
    button("History CSV", () => saveHistory(simulator, scene, false)),
    button("History with units", () => saveHistory(simulator, scene, true)),
    button("Fields CSV", () => save(`${stem}-fields.csv`, fieldsCsv(scene))),
    button("PNG", async () => save(`${stem}.png`, await board.toPng(`${scene.recording.setup.title} at ${duration(scene.frame.time)}`))),
  ];
  const opener = (name: typeof panel, label: string): unknown =>
    html`<button type="button" aria-expanded=${panel === name} @click=${() => simulator.change({ panel: panel === name ? undefined : name })}>${label}</button>`;
  // The lesson's panel has its own ways to share, and tells of them there.
  const isWriting = panel === "lesson";
  return html`<div class="row exports">
      <div>
        ${opener("editor", "Edit the case")} ${opener("lesson", "Write a lesson")}
        ${button("Use a file", () => chooseFile(simulator))}
        <button type="button" ?disabled=${!changes.canUndo} @click=${() => simulator.revisit("undo")}>Undo</button>
        <button type="button" ?disabled=${!changes.canRedo} @click=${() => simulator.revisit("redo")}>Redo</button>
      </div>
      <div role="group" aria-label="Download">
        <span class="hint">Download</span>${button("Case", () => save(`${stem}.toml`, simulator.draft ?? session.text))}${results}
      </div>
      ${isWriting ? "" : takeAway(simulator, false)}
    </div>
    <div role="status">
      ${changes.restored ? html`<p class="hint">Your earlier changes are back. Undo gives the case as it came.</p>` : ""}
      ${changes.unsaved ? html`<p class="hint">This page cannot keep your changes over a reload. Copy a link, or download the case.</p>` : ""}
    </div>
    ${isWriting ? "" : notice(simulator)}`;
}
