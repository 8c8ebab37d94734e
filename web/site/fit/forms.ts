/** The forms of the plug, the fluids, the flood and the data. */

import { html } from "lit-html";
import { select } from "../../src/ui/select.ts";
import { MEANINGS, type Reading, type Sheet } from "./data.ts";
import { CAPILLARY_LAWS, CELLS, type Flood, RELPERM_LAWS, numberOf } from "./flood.ts";

type Rule = [words: string, holds: (value: number) => boolean];
const POSITIVE: Rule = ["a number above 0", (value) => value > 0 && value < 1e9];
const NOT_NEGATIVE: Rule = ["a number, 0 or more", (value) => value >= 0 && value < 1e9];
const POROSITY: Rule = ["a fraction between 0 and 1, such as 0.23", (value) => value > 0 && value < 1];
const SATURATION: Rule = ["a fraction from 0 to 1, such as 0.2", (value) => value >= 0 && value <= 1];

/** Each brings its usual properties, so that those of the other are never left standing. */
const OTHER_FLUIDS: Partial<Flood>[] = [
  { other: "oil", otherViscosity: "5", otherDensity: "830" },
  { other: "gas", otherViscosity: "0.018", otherDensity: "12" },
];

const typed = (event: Event): string => (event.target as HTMLInputElement).value.trim();

function number(label: string, value: string, [words, holds]: Rule, set: (text: string) => void): unknown {
  const isValid = holds(numberOf(value));
  return html`<label>${label}
    <input inputmode="decimal" aria-invalid=${!isValid} .value=${value} @input=${(event: Event) => set((event.target as HTMLInputElement).value)} />
    ${isValid ? "" : html`<span class="fault">Give ${words}.</span>`}
  </label>`;
}

export function floodForm(flood: Flood, change: (changes: Partial<Flood>) => void): unknown {
  const field = (key: keyof Flood, label: string, rule = POSITIVE): unknown => number(label, String(flood[key]), rule, (text) => change({ [key]: text }));
  const other = flood.other[0].toUpperCase() + flood.other.slice(1);
  const stage = (values: string[], index: number): unknown => {
    const set = (column: number) => (text: string) => change({ stages: flood.stages.with(index, values.with(column, text)) });
    const after = index > 0 ? numberOf(flood.stages[index - 1][0]) : -1e-9;
    const remove = (): void => change({ stages: flood.stages.toSpliced(index, 1) });
    return html`<div class="item" role="group" aria-label=${`Stage ${index + 1}`}>
      ${number("From (min)", values[0], [index > 0 ? "a time after the last" : "a time, 0 or more", (time) => time > after && time < 1e9], set(0))}
      ${number("Water (mL/min)", values[1], NOT_NEGATIVE, set(1))} ${number(`${other} (mL/min)`, values[2], NOT_NEGATIVE, set(2))}
      ${flood.stages.length > 1 ? html`<button type="button" @click=${remove}>Remove</button>` : ""}
    </div>`;
  };
  return html`<fieldset>
      <legend>1. The plug and its fluids</legend>
      <div class="item">
        ${field("length", "Length (cm)")} ${field("diameter", "Diameter (cm)")} ${field("porosity", "Porosity", POROSITY)}
        ${field("permeability", "Permeability (mD)")} ${field("initialWater", "Initial water saturation", SATURATION)}
      </div>
      <div class="item">
        ${field("waterViscosity", "Water viscosity (cP)")} ${field("waterDensity", "Water density (kg/m³)")}
        ${select("Other fluid", ["oil", "gas"], Number(flood.other === "gas"), (index) => change(OTHER_FLUIDS[index]))}
        ${field("otherViscosity", `${other} viscosity (cP)`)} ${field("otherDensity", `${other} density (kg/m³)`)}
      </div>
    </fieldset>
    <fieldset>
      <legend>2. What was injected</legend>
      ${flood.stages.map(stage)}
      <div class="item">
        <button type="button" @click=${() => change({ stages: [...flood.stages, ["", ...flood.stages[flood.stages.length - 1].slice(1)]] })}>Add a stage</button>
        ${field("deadVolume", "Outlet's dead volume (mL)", NOT_NEGATIVE)}
      </div>
    </fieldset>`;
}

export function lawsForm(flood: Flood, change: (changes: Partial<Flood>) => void): unknown {
  return html`<div class="item">
    ${select("Relative permeability", [...RELPERM_LAWS], RELPERM_LAWS.indexOf(flood.relperm), (index) => change({ relperm: RELPERM_LAWS[index] }))}
    ${select("Capillary pressure", [...CAPILLARY_LAWS], CAPILLARY_LAWS.indexOf(flood.capillary), (index) => change({ capillary: CAPILLARY_LAWS[index] }))}
    ${select("Cells", [...CELLS], CELLS.findIndex((count) => count === flood.cells), (index) => change({ cells: CELLS[index] }))}
  </div>`;
}

export interface SheetActions {
  change(sheet: Sheet): void;
  choosePart(part: string): void;
  remove(): void;
}

export function sheetForm(sheet: Sheet, { change, choosePart, remove }: SheetActions): unknown {
  const nameOf = ({ column: [index, heading] }: Reading): string => heading || `column ${index}`;
  const unitBox = (label: string, value: string, found: string | undefined, set: (unit: string) => void): unknown =>
    html`<label>${label} <input .value=${value} placeholder=${found ?? ""} @change=${(event: Event) => set(typed(event))} /></label>`;
  const row = (reading: Reading, index: number): unknown => {
    const { meaning, unit, taken, complaint } = reading;
    const set = (changes: Partial<Reading>): void => change({ ...sheet, readings: sheet.readings.with(index, { ...reading, ...changes }) });
    return html`<div class="item" role="group" aria-label=${nameOf(reading)}>
      ${select(`${nameOf(reading)} is`, ["not used", ...MEANINGS.map(({ label }) => label)], meaning ? 1 + MEANINGS.indexOf(meaning) : 0, (k) => set({ meaning: MEANINGS[k - 1] }))}
      ${meaning && unitBox("Unit", unit, taken?.units[1], (text) => set({ unit: text }))}
      ${taken && html`<p class="hint grow">${taken.lines.slice(2).join(". ").replace(/^values: (column \d+( `.*?`)?, )?/, "Read ")}.</p>`}
      ${complaint && html`<p class="error">${complaint}</p>`}
    </div>`;
  };
  const { file, time, timeUnit, readings, complaint } = sheet;
  const chooseTime = (index: number): void => change({ ...sheet, time: readings[index].column[0] });
  return html`<div class="panel sheet" role="group" aria-label=${file.name}>
    <div class="item">
      <b class="grow">${file.name}</b>
      ${/\.xls/i.test(file.name) ? unitBox("Sheet", file.part, "the first", choosePart) : ""}
      <button type="button" @click=${remove}>Remove the file</button>
    </div>
    ${complaint ? html`<p class="error" role="alert">${complaint}</p>` : html`<div class="item">
      ${select("Time is in", readings.map(nameOf), readings.findIndex(({ column }) => column[0] === time), chooseTime)}
      ${unitBox("Unit of time", timeUnit, readings.find(({ taken }) => taken)?.taken?.units[0], (text) => change({ ...sheet, timeUnit: text }))}
    </div>`}
    ${readings.map((reading, index) => (reading.column[0] === time ? "" : row(reading, index)))}
  </div>`;
}
