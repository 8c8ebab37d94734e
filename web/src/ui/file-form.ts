/** Takes a file that is dropped or opened, and asks what it is for. */

import { html } from "lit-html";
import type { DroppedFile } from "../engine/protocol.ts";
import { PermeateError } from "../error.ts";
import { FILES } from "../files.ts";
import { phaseName } from "../format.ts";
import { type Target, type Use, editOf, plotOf, take, targets } from "../session/dropped.ts";
import { fileOf, read } from "../session/readers.ts";
import { readCase } from "../share.ts";
import { edited } from "../toml.ts";
import { select } from "./select.ts";
import type { Offer, Simulator } from "./simulator.ts";

const LAYERS: [string, boolean | undefined][] = [
  ["as the format has them", undefined],
  ["from the top down", true],
  ["from the bottom up", false],
];

/** Reads the file as the form says, and shows what would be taken. A later change outdates the answer. */
async function preview(simulator: Simulator, offer: Offer): Promise<Offer> {
  const pending = { ...offer, taken: undefined, complaint: undefined, isApplied: false };
  simulator.change({ offer: pending });
  const recording = simulator.scene?.recording;
  if (!recording || !offer.use) return pending;
  const outcome = await take(offer.file, offer.use, recording.setup, recording.summary.cells).then(
    (taken) => ({ ...pending, taken }),
    (cause) => ({ ...pending, complaint: PermeateError.from(cause).message }),
  );
  if (simulator.offer === pending) simulator.change({ offer: outcome });
  return outcome;
}

async function inspect(simulator: Simulator, file: DroppedFile, earlier?: Use): Promise<void> {
  await simulator.settle();
  const { recording } = simulator.session;
  if (!recording) throw new PermeateError(`mend the case first, then drop ${file.name} again`);
  const { summary } = recording;
  // A field need not be a table, so a complaint waits for the preview.
  const columns = await read("columns", file, summary.cells).catch(() => []);
  const offer = { file, columns, use: earlier };
  simulator.change({ notice: undefined, offer });
  if (earlier) await aim(simulator, offer, earlier.target);
  else requestAnimationFrame(() => reveal(simulator));
}

/** The form lies under the plots, which may be far from where the file was dropped. */
function reveal({ element }: Simulator): void {
  element.querySelector<HTMLElement>("form.file select")?.focus({ preventScroll: true });
  element.querySelector("form.file")?.scrollIntoView({ block: "center" });
}

/** A curve starts with the first two columns, and a field with none unless it must have one. */
function aim(simulator: Simulator, offer: Offer, target: Target): Promise<Offer> {
  const numbers = offer.columns.map(([number]) => number);
  const isGrid = numbers.length < 2 || offer.columns.every(([, heading]) => !heading);
  const columns = target.along ? numbers.slice(0, 2) : numbers.slice(isGrid ? numbers.length : -1);
  const blank = {
    unit: "",
    timeUnit: "",
    of: simulator.scene?.recording.setup.phases[0] ?? "",
    inPercent: false,
    fit: false,
  };
  return preview(simulator, { ...offer, use: { ...blank, ...offer.use, target, columns } });
}

export async function takeFile(simulator: Simulator, file: File | undefined): Promise<void> {
  if (!file) return;
  try {
    if (/\.toml$/i.test(file.name)) {
      const text = await readCase(file.stream());
      if (text !== simulator.text) simulator.session.draft?.setAside();
      simulator.replace({ text, isForeign: true });
      simulator.change({ plots: undefined, againstTime: undefined, field: undefined });
    } else if (!FILES.readers)
      throw new PermeateError("this offline page takes only case files; use the site for tables and fields");
    else await inspect(simulator, await fileOf(file));
  } catch (cause) {
    simulator.change({ notice: { message: PermeateError.from(cause).message } });
  }
}

export function acceptDrops(simulator: Simulator): void {
  for (const type of ["dragover", "drop"] as const) {
    simulator.element.addEventListener(type, (event) => {
      if (simulator.shownControls !== "full" || !event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      void takeFile(simulator, event.dataTransfer.files[0]);
    });
  }
}

export function fileForm(simulator: Simulator): unknown {
  const { offer, scene } = simulator;
  if (!offer || !scene) return "";
  const { setup } = scene.recording;
  const { file, columns, use, taken, complaint } = offer;
  const all = targets(setup);
  const choose = select(
    `Use ${file.name} as`,
    ["choose…", ...all.map(({ label }) => label)],
    1 + all.findIndex(({ label }) => label === use?.target.label),
    (index) => (index > 0 ? aim(simulator, offer, all[index - 1]) : simulator.change({ offer: { file, columns } })),
  );
  const close = html`<button type="button" @click=${() => simulator.change({ offer: undefined })}>Close</button>`;
  return html`<form class="row file" @submit=${(event: SubmitEvent) => apply(simulator, event)}>
    ${choose} ${use && settings(simulator, offer, use)} ${close}
    <div role="status">
      ${taken && html`<ul aria-label="What is taken from the file">${taken.lines.map((line) => html`<li>${line}</li>`)}</ul>`}
      ${offer.isApplied ? html`<p><b>The numbers of ${file.name} are now in the case.</b></p>` : ""}
    </div>
    <div role="alert">${complaint && html`<p class="error">${complaint}</p>`}</div>
  </form>`;
}

async function apply(simulator: Simulator, event: SubmitEvent): Promise<void> {
  event.preventDefault();
  const offer = simulator.offer && (await preview(simulator, simulator.offer));
  if (!offer?.taken || !offer.use) return;
  const before = simulator.text;
  try {
    const text = edited(before, [editOf(simulator.values ?? {}, offer.taken, offer.use)]);
    const objection = await simulator.session.objection(text);
    if (objection) throw new PermeateError(objection.replace("fit = true", "Fit scattered points"));
    if (simulator.text !== before) throw new PermeateError("it changed meanwhile; press Apply again");
    simulator.replace({ text });
    simulator.change({
      plots: [...new Set([...(simulator.scene?.plots ?? []), ...plotOf(offer.use.target)])],
      offer: { ...offer, isApplied: true },
    });
  } catch (cause) {
    simulator.change({
      offer: { ...offer, complaint: `The numbers are not in the case: ${PermeateError.from(cause).message}` },
    });
  }
}

function settings(simulator: Simulator, offer: Offer, use: Use): unknown {
  const { file, columns } = offer;
  const phases = simulator.scene?.recording.setup.phases ?? [];
  const set = (changes: Partial<Use>): unknown => preview(simulator, { ...offer, use: { ...use, ...changes } });
  const typed = (event: Event): string => (event.target as HTMLInputElement).value.trim();
  const tick = (label: string, key: "inPercent" | "fit"): unknown =>
    html`<label><input type="checkbox" .checked=${use[key]} @change=${() => set({ [key]: !use[key] })} /> ${label}</label>`;
  const column = (label: string, slot: number): unknown => {
    const choices = use.target.along ? columns : [[0, "every number"] as const, ...columns];
    const chosen = choices.findIndex(([number]) => number === (use.columns[slot] ?? 0));
    const choose = (index: number): unknown =>
      set({ columns: Object.assign([...use.columns], { [slot]: choices[index][0] }).filter(Boolean) });
    return columns.length > 1
      ? select(
          label,
          choices.map(([number, heading]) => heading || `column ${number}`),
          chosen,
          choose,
        )
      : "";
  };
  const curve = html`${column("Saturation", 0)}
    ${select("of", phases.map(phaseName), phases.indexOf(use.of), (index) => set({ of: phases[index] }))}
    ${tick("in percent", "inPercent")} ${tick("Fit scattered points", "fit")} ${column("Values", 1)}`;
  const field = html`${column("Values", 0)}
    ${select(
      "Layers",
      LAYERS.map(([label]) => label),
      LAYERS.findIndex(([, order]) => order === use.topDown),
      (index) => set({ topDown: LAYERS[index][1] }),
    )}`;
  const series = html`${column("Time", 0)}
    <label>Time's unit <input size="9" placeholder="as in the file" .value=${use.timeUnit} @change=${(event: Event) => set({ timeUnit: typed(event) })} /></label>
    ${column("Values", 1)}`;
  return html`${{ saturation: curve, time: series, none: field }[use.target.along ?? "none"]}
    <label>Unit <input size="9" placeholder="as in the file" .value=${use.unit} @change=${(event: Event) => set({ unit: typed(event) })} /></label>
    <label>Sheet or keyword
      <input size="10" placeholder="SWOF 1" .value=${file.part} @change=${(event: Event) => inspect(simulator, { ...file, part: typed(event) }, use)} />
    </label>
    <button class="primary">Apply</button>`;
}
