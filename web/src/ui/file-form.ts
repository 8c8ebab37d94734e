/** Takes a file that is dropped or opened, and asks what it is for. */

import { html } from "lit-html";
import type { DroppedFile } from "../engine/protocol.ts";
import { PermeateError } from "../error.ts";
import { phaseName } from "../format.ts";
import { headings, inlined, targets } from "../session/dropped.ts";
import { readCase } from "../share.ts";
import type { Simulator } from "./simulator.ts";

const MAX_BYTES = 32 << 20;
const UNIT_IN_HEADING = /(?:^|[^a-z])(%|[km]Pa|MPa|m?bar|psi|atm|mD)(?:$|[^a-z])/;

async function inspect(simulator: Simulator, file: DroppedFile, target?: number): Promise<void> {
  // A field need not be a table, so a complaint waits until a curve is asked of it.
  const found = await headings(file).catch(() => []);
  const setup = simulator.scene?.recording.setup;
  const likely = found.length > 1 || !setup ? 0 : targets(setup).length - 1;
  simulator.change({ offer: { file, headings: found, target: target ?? likely }, notice: undefined });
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

export function fileForm(simulator: Simulator): unknown {
  const { offer, scene } = simulator;
  if (!offer || !scene) return "";
  const { setup, summary } = scene.recording;
  const target = targets(setup)[offer.target];
  const options = (labels: string[], chosen: number): unknown =>
    labels.map((label, index) => html`<option value=${index} ?selected=${index === chosen}>${label}</option>`);
  const named = offer.headings.map((heading, index) => heading || `column ${index + 1}`);
  const column = (label: string, chosen: number): unknown =>
    named.length > 1 ? html`<label>${label} <select name="column">${options(named, chosen)}</select></label>` : "";

  const apply = async (event: SubmitEvent): Promise<void> => {
    event.preventDefault();
    const form = new FormData(event.target as HTMLFormElement);
    const indices = form.getAll("column").map(Number);
    const stated = (index: number | undefined): string | undefined => UNIT_IN_HEADING.exec(offer.headings[index ?? 0] ?? "")?.[1];
    const unit = String(form.get("unit")).trim() || (stated(indices.at(-1)) ?? "");
    const use = { target, columns: indices.map((index) => index + 1), unit, of: setup.phases[Number(form.get("of"))], fit: form.has("fit") };
    try {
      simulator.edit(target.key, await inlined(offer.file, { ...use, inPercent: form.has("percent") || stated(indices[0]) === "%" }, summary.cells));
      simulator.change({ offer: { ...offer, complaint: undefined }, notice: { message: `The numbers of ${offer.file.name} are now in the case.` } });
    } catch (cause) {
      simulator.change({ offer: { ...offer, complaint: PermeateError.from(cause).message } });
    }
  };
  const aim = (event: Event): void => simulator.change({ offer: { ...offer, target: Number((event.target as HTMLSelectElement).value) } });
  const pick = (event: Event): Promise<void> => inspect(simulator, { ...offer.file, part: (event.target as HTMLInputElement).value }, offer.target);
  const curve = html`${column("Saturation", 0)}
    <label>of <select name="of">${options(setup.phases.map(phaseName), 0)}</select></label>
    <label><input type="checkbox" name="percent" /> in percent</label>
    <label><input type="checkbox" name="fit" /> Fit scattered points</label>`;
  return html`<form class="row file" @submit=${apply}>
    <label>Use ${offer.file.name} as <select @change=${aim}>${options(targets(setup).map(({ label }) => label), offer.target)}</select></label>
    ${target.phase ? curve : ""} ${column("Values", 1)}
    <label>Unit <input name="unit" size="6" placeholder="SI" /></label>
    <label>Sheet or keyword <input size="10" placeholder="SWOF 1" .value=${offer.file.part} @change=${pick} /></label>
    <button class="primary">Apply</button>
    <button type="button" @click=${() => simulator.change({ offer: undefined })}>Close</button>
    <div role="alert">${offer.complaint && html`<p class="error">${offer.complaint}</p>`}</div>
  </form>`;
}
