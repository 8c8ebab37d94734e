/** The script of `fit.html`. The forms make a case, which the fitter fits. No data leave the browser. */

import { html, render } from "lit-html";
import chartStyles from "uplot/dist/uPlot.min.css";
import { PermeateError } from "../../src/error.ts";
import { figure } from "../../src/format.ts";
import { fetchOrSay } from "../../src/load.ts";
import { Board } from "../../src/plots/board.ts";
import { readCase } from "../../src/share.ts";
import styles from "../../src/ui/style.css";
import { button, save } from "../../src/ui/take-away.ts";
import { type Sheet, openSheet, read, seriesOf } from "./data.ts";
import { figures } from "./figures.ts";
import ownStyles from "./fit.css";
import { Fitting } from "./fitting.ts";
import { EXAMPLE, type Flood, TRUTH, caseOf, drains } from "./flood.ts";
import { floodForm, lawsForm, sheetForm } from "./forms.ts";

const EXAMPLE_FILE = "synthetic-example.csv";
const MAX_BYTES = 32 << 20;
const STORED = "permeate fit";

interface State {
  flood: Flood;
  sheets: Sheet[];
  /** A case that was typed or dropped, in place of that of the forms. */
  ownCase?: string;
  fitting?: Fitting;
  complaint?: string;
  /** Files that are being read. */
  pending: number;
}

const state: State = { flood: EXAMPLE, sheets: [], pending: 0 };
const page = Object.assign(document.createElement("div"), { className: "simulator" });
const board = new Board(() => requestAnimationFrame(draw));

function change(changes: Partial<State>): void {
  Object.assign(state, changes);
  draw();
}

function changeFlood(changes: Partial<Flood>): void {
  const flood = { ...state.flood, ...changes };
  // Each direction has its usual capillary law.
  if (drains(flood) !== drains(state.flood) && flood.capillary !== "none") flood.capillary = drains(flood) ? "Brooks-Corey" : "Skjaeveland";
  change({ flood });
  try {
    sessionStorage.setItem(STORED, JSON.stringify(state.flood));
  } catch {
    // Without storage, a reload brings the example back.
  }
}

/** Puts a sheet in the place of an earlier one, or else adds it. */
async function settle(reading: Promise<Sheet>, earlier?: Sheet): Promise<void> {
  change({ pending: state.pending + 1, complaint: undefined });
  const sheet = await reading;
  change({ pending: state.pending - 1, sheets: earlier ? state.sheets.map((other) => (other === earlier ? sheet : other)) : [...state.sheets, sheet] });
}

const isExample = ({ file }: Sheet): boolean => file.name === EXAMPLE_FILE;

async function takeFiles(files: Iterable<File>): Promise<void> {
  try {
    for (const file of files) {
      if (file.size > MAX_BYTES) throw new PermeateError(`${file.name} is larger than the ${MAX_BYTES >> 20} MiB that a page takes`);
      // oxlint-disable no-await-in-loop -- They are listed in the order in which they came.
      if (/\.toml$/i.test(file.name)) change({ ownCase: await readCase(file.stream()), complaint: undefined });
      else {
        change({ ownCase: undefined, sheets: state.sheets.filter((sheet) => !isExample(sheet) && sheet.file.name !== file.name) });
        await settle(openSheet({ name: file.name, bytes: new Uint8Array(await file.arrayBuffer()), part: "" }));
      }
    }
  } catch (cause) {
    change({ complaint: PermeateError.from(cause).message });
  }
}

function caseText(): string {
  const { ownCase, flood, sheets } = state;
  return ownCase ?? caseOf(flood, seriesOf(sheets), sheets.some(isExample) ? "A synthetic example" : sheets.map(({ file }) => file.name).join(", "));
}

function fit(): void {
  const fault = page.querySelector<HTMLElement>('[aria-invalid="true"], .sheet .error');
  if (fault) {
    fault.scrollIntoView({ block: "center" });
    fault.focus();
    return change({ complaint: "Mend what is marked above first." });
  }
  if (state.ownCase === undefined && seriesOf(state.sheets).length === 0) return change({ complaint: "Drop a file of data, and say what its columns hold." });
  change({ complaint: undefined, fitting: new Fitting(caseText(), draw) });
}

function dataForm(): unknown {
  const form = (sheet: Sheet): unknown =>
    sheetForm(sheet, {
      change: (changed) => {
        change({ sheets: state.sheets.map((other) => (other === sheet ? changed : other)) });
        void settle(read(changed), changed);
      },
      choosePart: (part) => void settle(openSheet({ ...sheet.file, part }), sheet),
      remove: () => change({ sheets: state.sheets.filter((other) => other !== sheet) }),
    });
  const truth = Object.entries(TRUTH).map(([key, value]) => `${key.slice("phase.".length).replaceAll(".", " ")} ${value.replaceAll('"', "")}`);
  return html`<fieldset>
    <legend>3. What was measured</legend>
    ${state.sheets.some(isExample) ? html`<p class="note">These data are <b>synthetic</b>: a run of permeate with noise added. It had ${truth.join(", ")}.</p>` : ""}
    ${state.sheets.map(form)}
  </fieldset>`;
}

function results({ text, progress, picture, error, isRunning, seconds }: Fitting): unknown {
  const [heading, ...rows] = picture?.parameters ?? [];
  const effort = progress && `${progress.finished} of ${progress.starts} starts, ${progress.runs} runs, ${seconds.all.toFixed(1)} s.`;
  const status = isRunning ? "Fitting" : error ? "" : progress?.isDone ? "Done" : "Stopped";
  const done = isRunning ? undefined : picture;
  return html`<p data-first-optimum=${seconds.first ?? ""}><b role="status">${status}</b>${status && effort && `: ${effort}`} ${picture && `The misfit is ${figure(picture.misfit, 4)}.`}</p>
    <div role="alert">${error && html`<p class="error">${error.message}</p>`}</div>
    ${picture && text !== caseText() ? html`<p class="note">The flood or its data have changed since this fit. Press Fit again.</p>` : ""}
    ${board.element}
    ${done?.warnings.map((warning) => html`<p class="note"><b>Warning:</b> ${warning.split("`").map((part, k) => (k % 2 ? html`<code>${part}</code>` : part))}.</p>`)}
    ${done && html`<div class="table" tabindex="0" role="group" aria-label="Parameters"><table>
        <tr>${heading.map((cell) => html`<th>${cell || "remark"}</th>`)}</tr>
        ${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`)}
      </table></div>
      <div class="row" role="group" aria-label="Download">
        <span class="hint">Download</span>${done.files.map(([name, content]) => button(name, () => save(name, content)))}
      </div>`}`;
}

function draw(): void {
  const { flood, ownCase, fitting, complaint, pending } = state;
  const chosen = (event: Event): void => {
    const input = event.target as HTMLInputElement;
    void takeFiles([...(input.files ?? [])]).then(() => (input.value = ""));
  };
  const typed = (event: Event): void => change({ ownCase: (event.target as HTMLTextAreaElement).value });
  render(
    html`<div class="writing">
      ${ownCase === undefined
        ? [floodForm(flood, changeFlood), dataForm()]
        : html`<div class="item"><label class="grow">The case <textarea rows="24" wrap="off" spellcheck="false" .value=${ownCase} @input=${typed}></textarea></label></div>`}
      <label class="drop">Drop CSV or xlsx files or a case anywhere here, or choose them: <input type="file" multiple @change=${chosen} /></label>
      <fieldset>
        <legend>${ownCase === undefined ? "4. The curves" : "The fit"}</legend>
        ${ownCase === undefined ? lawsForm(flood, changeFlood) : ""}
        <div class="row">
          <button type="button" class="primary" ?disabled=${pending > 0} @click=${() => (fitting?.isRunning ? (fitting.stop(), draw()) : fit())}>
            ${fitting?.isStopping ? "Stop at once" : fitting?.isRunning ? "Stop" : "Fit"}
          </button>
          ${ownCase === undefined ? button("Edit as a case", () => change({ ownCase: caseText() })) : button("Back to the forms", () => change({ ownCase: undefined }))}
        </div>
        <div role="alert">${complaint && html`<p class="error">${complaint}</p>`}</div>
        ${fitting && results(fitting)}
      </fieldset>
    </div>`,
    page,
  );
  board.show(fitting?.picture ? figures(fitting.picture, !fitting.isRunning) : []);
}

function restored(): Flood | undefined {
  try {
    const stored = JSON.parse(sessionStorage.getItem(STORED) ?? "null");
    return stored ? { ...EXAMPLE, ...stored } : undefined;
  } catch {
    return undefined;
  }
}

async function example(): Promise<Sheet> {
  const response = await fetchOrSay(new URL(EXAMPLE_FILE, import.meta.url), "the example");
  return openSheet({ name: EXAMPLE_FILE, bytes: new Uint8Array(await response.arrayBuffer()), part: "" });
}

const [root, sheet] = [document.querySelector("#fit")?.attachShadow({ mode: "open" }), new CSSStyleSheet()];
sheet.replaceSync(chartStyles + styles + ownStyles);
Object.assign(root ?? {}, { adoptedStyleSheets: [sheet] });
root?.append(page);
for (const type of ["dragover", "drop"] as const) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    if (type === "drop") void takeFiles([...event.dataTransfer.files]);
  });
}
new ResizeObserver(() => requestAnimationFrame(draw)).observe(page);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
// The example's data are not those of a plug that the visitor has typed in.
const own = restored();
if (own) change({ flood: own });
else await settle(example()).catch((cause) => change({ pending: 0, complaint: PermeateError.from(cause).message }));
