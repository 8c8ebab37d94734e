/** The script of `fit.html`. The forms make a case, which the fitter fits. No data leave the browser. */

import { html, render } from "lit-html";
import chartStyles from "uplot/dist/uPlot.min.css";
import { figure } from "../../src/format.ts";
import { Board } from "../../src/plots/board.ts";
import { select } from "../../src/ui/select.ts";
import styles from "../../src/ui/style.css";
import { button } from "../../src/ui/take-away.ts";
import { typed, unlessTyping } from "../../src/ui/typed.ts";
import { Bench, isExample } from "./bench.ts";
import { type Sheet, outcomeOf } from "./data.ts";
import { figures } from "./figures.ts";
import ownStyles from "./fit.css";
import { type Flood, TRUTH } from "./flood.ts";
import { curvesForm, floodForm } from "./forms.ts";
import { findings, statusLine } from "./results.ts";
import { sheetForm } from "./sheet-form.ts";
import { type Work, inputsOf } from "./work.ts";

const page = Object.assign(document.createElement("div"), { className: "simulator" });
const board = new Board(() => requestAnimationFrame(draw));
const bench = new Bench(draw);

/** Does it, unless a form has a mistake, which it then shows. */
function ifSound(work: Work, act: () => void): void {
  const fault = page.querySelector<HTMLElement>('[aria-invalid="true"], .sheet .error');
  const hasData = work.showsCase || work.sheets.some(({ readings }) => readings.some(({ meaning }) => meaning));
  if (!fault && hasData) return act();
  fault?.scrollIntoView({ block: "center" });
  fault?.focus();
  bench.complaint = fault ? "Mend what is marked above first." : "Drop a file of data, and say what its columns hold.";
  draw();
}

function chooser({ id }: Work): unknown {
  const { entries, hasFailed } = bench.works;
  const index = entries.findIndex((entry) => entry.id === id);
  const names = entries.map(({ name, savedAt }) => `${name}, ${new Date(savedAt).toLocaleString()}`);
  const remove = (): unknown => confirm("Delete this flood, with its data and its fits?") && bench.remove();
  return html`<div class="item">
      ${entries.length > 0 ? select("Flood", index < 0 ? [...names, "The example"] : names, index < 0 ? names.length : index, (k) => bench.open(entries[k]?.id)) : ""}
      ${index < 0 ? "" : [button("Open the example", () => bench.open()), button("Delete this flood", remove)]}
    </div>
    <p class=${hasFailed ? "error" : "hint"}>
      ${hasFailed ? "This browser cannot keep your work. Download what you need before you leave." : "This browser keeps each flood that you work on, until you delete it."}
    </p>`;
}

function dataForm({ sheets }: Work): unknown {
  const form = (sheet: Sheet): unknown =>
    sheetForm(sheet, sheets, {
      change: (changed) => bench.replaceSheet(sheet, changed),
      choosePart: (part) => void bench.choosePart(sheet, part),
      remove: () => bench.replaceSheet(sheet, undefined),
      redraw: draw,
    });
  const truth = Object.entries(TRUTH).map(
    ([key, value]) => `${key.slice("phase.".length).replaceAll(".", " ")} ${value}`,
  );
  return html`<fieldset>
    <legend>3. What was measured</legend>
    ${sheets.some(isExample) ? html`<p class="note">These data are <b>synthetic</b>: a run of permeate with noise added. It had ${truth.join(", ")}.</p>` : ""}
    ${sheets.map(form)}
  </fieldset>`;
}

function actions(work: Work): unknown {
  const { fitting, pending } = bench;
  const isReading =
    !work.showsCase && work.sheets.some((sheet) => sheet.readings.some((reading) => !outcomeOf(sheet, reading, draw)));
  const hasCase = work.ownCase !== undefined;
  const toCase = [
    hasCase ? button("Back to my case", () => bench.change({ showsCase: true })) : "",
    button(hasCase ? "Copy the forms to a new case" : "Edit as a case", () =>
      ifSound(work, () => bench.takeCase(bench.caseOfForms(work))),
    ),
  ];
  // They are two buttons, so that a double click cannot undo itself.
  return html`<div class="row">
    <button type="button" class="primary" ?disabled=${pending > 0 || isReading || !!fitting?.isRunning} @click=${() => ifSound(work, () => bench.fit(work))}>Fit</button>
    <button type="button" ?disabled=${!fitting?.isRunning} @click=${() => (fitting?.stop(), draw())}>Stop</button>
    ${work.showsCase ? button("Back to the forms", () => bench.change({ showsCase: false })) : toCase}
  </div>`;
}

function results(work: Work): unknown {
  const { result, fitting } = bench;
  const names = work.results.map(({ picture }, k) => `no. ${k + 1}, misfit ${figure(picture.misfit, 4)}`);
  const isSettled = !!result && !fitting?.isRunning;
  const choose = (index: number): void => ((bench.chosen = index), draw());
  return html`${isSettled && names.length > 1 ? html`<div class="item">${select("Fit on show", names, work.results.indexOf(result), choose)}</div>` : ""}
    ${statusLine(result, fitting)}
    ${isSettled && result.inputs !== inputsOf(work) ? html`<p class="note">The flood or its data have changed since this fit. Press Fit again.</p>` : ""}
    ${board.element} ${isSettled ? findings(result) : ""}`;
}

function workView(work: Work): unknown {
  const { flood, ownCase = "", showsCase } = work;
  const changeFlood = (changes: Partial<Flood>): void => bench.change({ flood: { ...work.flood, ...changes } });
  const chosen = (event: Event): void => {
    const input = event.target as HTMLInputElement;
    void bench.takeFiles([...(input.files ?? [])]).then(() => (input.value = ""));
  };
  const editor = html`<div class="item"><label class="grow">The case
    <textarea rows="24" wrap="off" spellcheck="false" .value=${unlessTyping(ownCase)} @input=${(event: Event) => bench.change({ ownCase: typed(event) })}></textarea>
  </label></div>`;
  return html`${chooser(work)} ${showsCase ? editor : [floodForm(flood, changeFlood), dataForm(work)]}
    <label class="drop">Drop CSV or xlsx files or a case anywhere here, or choose them: <input type="file" multiple @change=${chosen} /></label>
    <fieldset>
      <legend>${showsCase ? "The fit" : "4. The curves"}</legend>
      ${showsCase ? "" : curvesForm(flood, changeFlood)} ${actions(work)} ${complaint()} ${results(work)}
    </fieldset>`;
}

function complaint(): unknown {
  const message = bench.complaint ?? bench.fitting?.error?.message;
  return html`<div role="alert">${message && html`<p class="error">${message}</p>`}</div>`;
}

function draw(): void {
  const { work, result, fitting } = bench;
  const waiting = bench.complaint ? complaint() : html`<label class="loading">Loading… <progress></progress></label>`;
  render(html`<div class="writing">${work ? workView(work) : waiting}</div>`, page);
  board.show(result ? figures(result.picture, !fitting?.isRunning) : []);
}

const [root, sheet] = [document.querySelector("#fit")?.attachShadow({ mode: "open" }), new CSSStyleSheet()];
sheet.replaceSync(chartStyles + styles + ownStyles);
Object.assign(root ?? {}, { adoptedStyleSheets: [sheet] });
root?.append(page);
for (const type of ["dragover", "drop"] as const) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    if (type === "drop") void bench.takeFiles([...event.dataTransfer.files]);
  });
}
addEventListener("beforeunload", (event) => bench.works.isSafe || event.preventDefault());
new ResizeObserver(() => requestAnimationFrame(draw)).observe(page);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
await bench.start();
