/** Ways to take a simulation elsewhere: files, a link and embed codes. */

import { html } from "lit-html";
import type { Scene } from "../figures/scene.ts";
import { AXES, duration, escaped } from "../format.ts";
import { encodeLink } from "../share.ts";
import { takeFile } from "./file-form.ts";
import type { Simulator } from "./simulator.ts";

/** The site's pages lie beside the script. */
const SCRIPT = import.meta.url;

function save(name: string, content: Blob | string | null): void {
  if (content === null) return;
  const href = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The core allows only letters, digits, `_` and `-` in names, so none needs quoting. */
function csv(columns: Record<string, ArrayLike<number>>, rows: number): string {
  const values = Object.values(columns);
  const lines = Array.from({ length: rows }, (_, row) => values.map((column) => column[row]).join(","));
  return [Object.keys(columns).join(","), ...lines, ""].join("\n");
}

function fieldsCsv({ recording: { setup, summary }, frame }: Scene): string {
  const { grid, voxels } = setup;
  const along = (axis: number): number[] =>
    Array.from({ length: summary.cells }, (_, cell) => grid.origin[axis] + (voxels[3 * cell + axis] + 0.5) * grid.spacing[axis]);
  return csv({ ...Object.fromEntries(AXES.map((name, axis) => [name, along(axis)])), ...frame.fields }, summary.cells);
}

function saveHistory(simulator: Simulator, { recording }: Scene, stem: string): void {
  const { history, rows, finished, latest, setup } = recording;
  save(`${stem}-history${finished ? "" : "-unfinished"}.csv`, csv(history, rows));
  const reach = finished ? "" : `The file ends at ${duration(latest.time)} of ${duration(setup.end)}, as far as the run has come. `;
  simulator.change({ notice: { message: `${reach}Times are in s, pressures in Pa and masses in kg.` } });
}

async function link({ session, lessonName }: Simulator, page: string): Promise<string> {
  return new URL(page + (await encodeLink({ text: session.text, lesson: lessonName })), SCRIPT).href;
}

function tag({ session, lessonName }: Simulator): string {
  const named = lessonName === undefined ? "" : ` case="${escaped(lessonName)}"`;
  const source = ` src="data:text/plain,${escaped(encodeURIComponent(session.text))}"`;
  const element = `<permeate-sim${named}${session.text === session.builtin ? "" : source} autorun></permeate-sim>`;
  return `<script type="module" src="${escaped(SCRIPT)}"></script>\n${element}`;
}

async function iframe(simulator: Simulator): Promise<string> {
  const [source, title] = [await link(simulator, "embed.html"), simulator.scene?.recording.setup.title || "Simulation"];
  const size = `width="100%" height="${simulator.element.offsetHeight + 20}"`;
  return `<iframe src="${escaped(source)}" title="${escaped(title)}" ${size} frameborder="0" allow="clipboard-write"></iframe>`;
}

async function copy(simulator: Simulator, what: string, pending: Promise<string> | string): Promise<void> {
  const text = await pending;
  try {
    await navigator.clipboard.writeText(text);
    simulator.change({ notice: { message: `The ${what} is on the clipboard.`, text } });
  } catch {
    simulator.change({ notice: { message: `Copy the ${what} from here:`, text } });
  }
}

function chooseFile(simulator: Simulator): void {
  const input = Object.assign(document.createElement("input"), { type: "file" });
  input.addEventListener("change", () => takeFile(simulator, input.files?.[0]));
  input.click();
}

export function exports(simulator: Simulator): unknown {
  const { scene, session, board, notice, editing } = simulator;
  const { changes } = session;
  const stem = scene?.recording.setup.title.toLowerCase().match(/[\p{L}\d]+/gu)?.join("-").slice(0, 60) ?? "case";
  const button = (label: string, act: () => unknown): unknown => html`<button type="button" @click=${act}>${label}</button>`;
  const results = scene && [
    button("History CSV", () => saveHistory(simulator, scene, stem)),
    button("Fields CSV", () => save(`${stem}-fields.csv`, fieldsCsv(scene))),
    button("PNG", async () => save(`${stem}.png`, await board.toPng(`${scene.recording.setup.title} at ${duration(scene.frame.time)}`))),
  ];
  const select = (event: Event): void => (event.target as HTMLTextAreaElement).select();
  return html`<div class="row exports">
      <div>
        <button type="button" aria-expanded=${editing} @click=${() => simulator.change({ editing: !editing })}>Edit the case</button>
        ${button("Use a file", () => chooseFile(simulator))}
        <button type="button" ?disabled=${!changes.canUndo} @click=${() => simulator.revisit("undo")}>Undo</button>
        <button type="button" ?disabled=${!changes.canRedo} @click=${() => simulator.revisit("redo")}>Redo</button>
      </div>
      <div role="group" aria-label="Download">
        <span class="hint">Download</span>${button("Case", () => save(`${stem}.toml`, simulator.draft ?? session.text))}${results}
      </div>
      <div role="group" aria-label="Copy">
        <span class="hint">Copy</span>
        ${button("Share link", () => copy(simulator, "link", link(simulator, "play.html")))}
        ${button("Embed tag", () => copy(simulator, "tag", tag(simulator)))}
        ${button("Iframe", () => copy(simulator, "iframe code", iframe(simulator)))}
      </div>
    </div>
    <div role="status">
      ${notice && html`<p class="hint">${notice.message}</p>`}
      ${changes.restored ? html`<p class="hint">Your earlier changes are back. Undo gives the case as it came.</p>` : ""}
      ${changes.unsaved ? html`<p class="hint">This page cannot keep your changes over a reload. Copy a link, or download the case.</p>` : ""}
    </div>
    ${notice?.text && html`<textarea class="copied" readonly rows="2" aria-label="Text to copy" .value=${notice.text} @focus=${select}></textarea>`}`;
}
