/** Takes a file that is dropped or opened, and asks what it is for. */

import { html } from "lit-html";
import type { DroppedFile } from "../engine/protocol.ts";
import { PermeateError } from "../error.ts";
import { phaseName } from "../format.ts";
import { type Use, columnsOf, inlined, take, targets } from "../session/dropped.ts";
import { readCase } from "../share.ts";
import type { Offer, Simulator } from "./simulator.ts";

const MAX_BYTES = 32 << 20;
const LAYERS: [string, boolean | undefined][] = [["in mesh order", undefined], ["from the top down", true], ["from the bottom up", false]];

/** Reads the file as the form says, and shows what would be taken. A later change outdates the answer. */
async function preview(simulator: Simulator, offer: Offer): Promise<Offer> {
  const pending = { ...offer, taken: undefined, complaint: undefined };
  simulator.change({ offer: pending });
  const recording = simulator.scene?.recording;
  if (!recording) return pending;
  const read = await take(offer.file, offer.use, recording.setup, recording.summary.cells).then(
    (taken) => ({ ...pending, taken }),
    (cause) => ({ ...pending, complaint: PermeateError.from(cause).message }),
  );
  if (simulator.offer === pending) simulator.change({ offer: read });
  return read;
}

/** A curve starts with the first two columns, and a field with none unless it must have one. */
function likelyColumns({ columns, use }: Offer, isGrid: boolean): number[] {
  const numbers = columns.map(([number]) => number);
  if (use.target.phase) return numbers.slice(0, 2);
  return numbers.length > 1 && !isGrid ? numbers.slice(-1) : [];
}

async function inspect(simulator: Simulator, file: DroppedFile, earlier?: Use): Promise<void> {
  const recording = simulator.scene?.recording;
  if (!recording) throw new PermeateError(`mend the case first, then drop ${file.name} again`);
  const { setup, summary } = recording;
  // A field need not be a table, so a complaint waits for the preview.
  const columns = await columnsOf(file, summary.cells).catch(() => []);
  const target = targets(setup).at(columns.length > 1 ? 0 : -1) ?? targets(setup)[0];
  const offer = { file, columns, use: earlier ?? { target, columns: [], unit: "", of: setup.phases[0], inPercent: false, fit: false } };
  simulator.change({ notice: undefined });
  await aim(simulator, offer);
}

function aim(simulator: Simulator, offer: Offer): Promise<Offer> {
  const isGrid = offer.columns.every(([, heading]) => !heading);
  return preview(simulator, { ...offer, use: { ...offer.use, columns: likelyColumns(offer, isGrid) } });
}

export async function takeFile(simulator: Simulator, file: File | undefined): Promise<void> {
  if (!file) return;
  try {
    if (file.size > MAX_BYTES) throw new PermeateError(`${file.name} is larger than the ${MAX_BYTES >> 20} MiB that a page takes`);
    if (/\.toml$/i.test(file.name)) simulator.replaceText(await readCase(file.stream()));
    else await inspect(simulator, { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()), part: "" });
  } catch (cause) {
    simulator.change({ notice: { message: PermeateError.from(cause).message } });
  }
}

export function acceptDrops(simulator: Simulator): void {
  for (const type of ["dragover", "drop"] as const) {
    simulator.element.addEventListener(type, (event) => {
      if (simulator.controls !== "full" || !event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      void takeFile(simulator, event.dataTransfer.files[0]);
    });
  }
}

function select(label: string, labels: string[], chosen: number, choose: (index: number) => unknown): unknown {
  const change = (event: Event): unknown => choose((event.target as HTMLSelectElement).selectedIndex);
  const options = labels.map((text, index) => html`<option .selected=${index === chosen}>${text}</option>`);
  return html`<label>${label} <select @change=${change}>${options}</select></label>`;
}

export function fileForm(simulator: Simulator): unknown {
  const { offer, scene } = simulator;
  if (!offer || !scene) return "";
  const { setup } = scene.recording;
  const { file, columns, use, taken, complaint } = offer;
  const all = targets(setup);
  const set = (changes: Partial<Use>): unknown => preview(simulator, { ...offer, use: { ...use, ...changes } });
  const typed = (event: Event): string => (event.target as HTMLInputElement).value.trim();
  const tick = (label: string, key: "inPercent" | "fit"): unknown =>
    html`<label><input type="checkbox" .checked=${use[key]} @change=${() => set({ [key]: !use[key] })} /> ${label}</label>`;
  const column = (label: string, slot: number): unknown => {
    const choices = use.target.phase ? columns : [[0, "every number"] as const, ...columns];
    const chosen = choices.findIndex(([number]) => number === (use.columns[slot] ?? 0));
    const choose = (index: number): unknown => set({ columns: Object.assign([...use.columns], { [slot]: choices[index][0] }).filter(Boolean) });
    return columns.length > 1 ? select(label, choices.map(([number, heading]) => heading || `column ${number}`), chosen, choose) : "";
  };
  const apply = async (event: SubmitEvent): Promise<void> => {
    event.preventDefault();
    const read = await preview(simulator, simulator.offer ?? offer);
    if (!read.taken) return;
    simulator.edit(read.use.target.key, inlined(read.taken, read.use));
    simulator.change({ notice: { message: `The numbers of ${file.name} are now in the case.` } });
  };
  const curve = html`${column("Saturation", 0)}
    ${select("of", setup.phases.map(phaseName), setup.phases.indexOf(use.of), (index) => set({ of: setup.phases[index] }))}
    ${tick("in percent", "inPercent")} ${tick("Fit scattered points", "fit")} ${column("Values", 1)}`;
  const field = html`${column("Values", 0)}
    ${select("Layers", LAYERS.map(([label]) => label), LAYERS.findIndex(([, order]) => order === use.topDown), (index) => set({ topDown: LAYERS[index][1] }))}`;
  const chosen = all.findIndex(({ key }) => key === use.target.key);
  return html`<form class="row file" @submit=${apply}>
    ${select(`Use ${file.name} as`, all.map(({ label }) => label), chosen, (index) => aim(simulator, { ...offer, use: { ...use, target: all[index] } }))}
    ${use.target.phase ? curve : field}
    <label>Unit <input size="9" placeholder="as in the file" .value=${use.unit} @change=${(event: Event) => set({ unit: typed(event) })} /></label>
    <label>Sheet or keyword
      <input size="10" placeholder="SWOF 1" .value=${file.part} @change=${(event: Event) => inspect(simulator, { ...file, part: typed(event) }, use)} />
    </label>
    <button class="primary">Apply</button>
    <button type="button" @click=${() => simulator.change({ offer: undefined })}>Close</button>
    <div role="status">
      ${taken && html`<ul aria-label="What is taken from the file">${taken.lines.map((line) => html`<li>${line}</li>`)}</ul>`}
      ${taken?.warnings.map((warning) => html`<p class="note">${warning}</p>`)}
    </div>
    <div role="alert">${complaint && html`<p class="error">${complaint}</p>`}</div>
  </form>`;
}
