/** The form of one file: what each column is taken for, and what that gives. */

import { extent } from "d3-array";
import { html } from "lit-html";
import type { Taken } from "../../src/engine/protocol.ts";
import { figure } from "../../src/format.ts";
import { select } from "../../src/ui/select.ts";
import { button } from "../../src/ui/take-away.ts";
import { typed } from "../../src/ui/typed.ts";
import { type Reading, type Sheet, clockZeroOf, outcomeOf, readingOf } from "./data.ts";
import { POSITIVE, numberBox, textBox } from "./fields.ts";
import { MEANINGS, NAMES } from "./meanings.ts";

export interface SheetActions {
  change(sheet: Sheet): void;
  choosePart(part: string): void;
  remove(): void;
  redraw(): void;
}

const nameOf = ({ column: [index, heading] }: Reading): string => heading || `column ${index}`;
const accounts = new WeakMap<Taken, string>();

/** The ranges, and what the reader says after its lines about the file and the columns. */
function account(taken: Taken): string {
  const range = (k: number): string =>
    `${extent(taken.columns[k])
      .map((end = NaN) => figure(end, 4))
      .join(" to ")} ${taken.units[k] ?? ""}`.trim();
  const remarks = taken.lines.slice(1).filter((line) => !/^(time|values): /.test(line));
  if (!accounts.has(taken)) accounts.set(taken, `Read ${range(1)}, over ${range(0)}: ${remarks.join("; ")}.`);
  return accounts.get(taken) ?? "";
}

export function sheetForm(sheet: Sheet, all: Sheet[], { change, choosePart, remove, redraw }: SheetActions): unknown {
  const { file, time, timeUnit, readings } = sheet;
  const outcomes = readings.map((reading) => outcomeOf(sheet, reading, redraw));
  const row = (reading: Reading, index: number): unknown => {
    const [{ meaning, unit, sigma, outlet }, { taken, complaint } = {}] = [reading, outcomes[index]];
    const set = (changes: Partial<Reading>): void =>
      change({ ...sheet, readings: readings.with(index, { ...reading, ...changes }) });
    const details = [
      textBox("Unit", unit, taken?.units[1] ?? "", (text) => set({ unit: text })),
      meaning === "inlet" && !readingOf(sheet, "outlet")
        ? textBox("Outlet's pressure", outlet, "", (text) => set({ outlet: text }))
        : "",
      numberBox(
        `Sigma${taken?.units[1] ? ` (${taken.units[1]})` : ""}`,
        sigma,
        POSITIVE,
        (text) => set({ sigma: text }),
        "not known",
      ),
    ];
    return html`<div class="item" role="group" aria-label=${nameOf(reading)} aria-busy=${!outcomes[index]}>
      ${select(`${nameOf(reading)} is`, ["not used", ...NAMES.map((name) => MEANINGS[name].label)], meaning ? 1 + NAMES.indexOf(meaning) : 0, (k) => set({ meaning: NAMES[k - 1] }))}
      ${meaning && meaning !== "outlet" ? details : ""}
      ${taken && html`<p class="hint grow">${account(taken)}</p>`}
      ${complaint && html`<p class="error">${complaint}</p>`}
    </div>`;
  };
  const part = html`<label>Sheet <input .value=${file.part} placeholder="the first" @change=${(event: Event) => choosePart(typed(event).trim())} /></label>`;
  const zero = clockZeroOf(sheet, redraw);
  const rival =
    zero &&
    !sheet.zero?.trim() &&
    all.map((other) => clockZeroOf(other, redraw)).find((other) => other && other !== zero);
  const times = html`<div class="item">
    ${select(
      "Time is in",
      readings.map(nameOf),
      readings.findIndex(({ column }) => column[0] === time),
      (index) => change({ ...sheet, time: readings[index].column[0] }),
    )}
    ${textBox("Unit of time", timeUnit, outcomes.find((outcome) => outcome?.taken)?.taken?.units[0] ?? "", (text) => change({ ...sheet, timeUnit: text }))}
    ${zero ? textBox("Flood began", sheet.zero ?? "", zero, (text) => change({ ...sheet, zero: text })) : ""}
    ${rival ? html`<p class="error">This file begins at ${zero}, and another at ${rival}: say when the flood began.</p>` : ""}
  </div>`;
  return html`<div class="panel sheet" role="group" aria-label=${file.name}>
    <div class="item"><b class="grow">${file.name}</b> ${/\.xls/i.test(file.name) ? part : ""} ${button("Remove the file", remove)}</div>
    ${sheet.complaint ? html`<p class="error" role="alert">${sheet.complaint}</p>` : times}
    ${readings.map((reading, index) => (reading.column[0] === time ? "" : row(reading, index)))}
  </div>`;
}
