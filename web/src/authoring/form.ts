/** The form in which a lesson is written. It holds nothing: it shows the case's `[lesson]`, and each change edits that. */

import { html } from "lit-html";
import type { Lesson, Prose } from "../engine/protocol.ts";
import { select } from "../ui/select.ts";
import { typed, unlessTyping } from "../ui/typed.ts";
import { type Edit, type Table, type Value, isTable, tablesOf } from "../values.ts";
import { overrides } from "./differences.ts";
import { newSlider, numbersOf } from "./new-slider.ts";

/** What the form needs of the element. */
export interface Desk {
  /** Of the case, if it is TOML. */
  values: Table | undefined;
  /** The lesson that a case without one has borrowed. */
  borrowed: Value | undefined;
  /** The lesson as the core last read it. */
  read: Lesson;
  pinned: { values: Table; label: string }[];
  /** As TOML. */
  written(value: Value): string;
  plotChoices(choose: (plots: string[]) => void, chosen?: string[]): unknown;
  /** The case's error and the lesson's notes. */
  complaints: string[];
  /** By the key of their slider. */
  objections: Map<string, string>;
  edit(edits: Edit[], typedIn?: string): void;
  unpinAll(): void;
}

type Change = (changes: Table) => void;

const numberOrText = (text: string): Value =>
  text.trim() && Number.isFinite(Number(text)) ? Number(text) : text.trim();

function words(label: string, value: Value | undefined, set: (text: string) => void, rows = 0): unknown {
  const [text, input] = [unlessTyping(String(value ?? "")), (event: Event): void => set(typed(event))];
  return html`<label class="grow">${label} ${rows > 0 ? html`<textarea rows=${rows} .value=${text} @input=${input}></textarea>` : html`<input .value=${text} @input=${input} />`}</label>`;
}

function entry(label: string, value: Value | undefined, set: (text: string) => void, style = ""): unknown {
  return html`<label class=${style}>${label} <input spellcheck="false" .value=${unlessTyping(String(value ?? ""))} @input=${(event: Event) => set(typed(event))} /></label>`;
}

function lines(
  label: string,
  hint: string,
  value: Value | undefined,
  set: (lines: string[] | undefined) => void,
): unknown {
  const change = (event: Event): void =>
    set(
      typed(event).trim()
        ? typed(event)
            .trim()
            .split(/\s*\n\s*/)
        : undefined,
    );
  return html`<label class="grow">${label} <textarea rows="2" spellcheck="false" placeholder=${hint} .value=${unlessTyping([value ?? []].flat().join("\n"))} @input=${change}></textarea></label>`;
}

/** The core's reading of a text, if it differs only in the backslashes that double quotes lost. */
function mended(own: Value | undefined, [read]: Prose | undefined[] = []): Value | undefined {
  const plain = (text: unknown): string => String(text).replaceAll("\\n", "\n");
  return read !== undefined && plain(read) === plain(own) ? read : own;
}

function tick(label: string, value: Value | undefined, set: (value: true | undefined) => void): unknown {
  return html`<label class="tick"><input type="checkbox" .checked=${value === true} @change=${() => set(value === true ? undefined : true)} /> ${label}</label>`;
}

function slider({ key, also, label, min, max, scale, stops, unit }: Table, change: Change): unknown {
  const inUnit = unit ? ` (${unit})` : "";
  const ends = [
    entry(`From${inUnit}`, min, (text) => change({ min: numberOrText(text) })),
    entry(`To${inUnit}`, max, (text) => change({ max: numberOrText(text) })),
    tick("Log scale", scale === "log", (isLog) => change({ scale: isLog && "log" })),
  ];
  const listed = entry(
    `Stops${inUnit}`,
    [stops ?? []].flat().join(", "),
    (text) => change({ stops: text.split(",").map(numberOrText) }),
    "grow",
  );
  const setKeys = (text: string): void => {
    const [first, ...rest] = text.trim().split(/\s*,\s*/);
    change({ key: first, also: rest.length > 0 ? rest : undefined });
  };
  const range = stops ? listed : min === undefined && max === undefined ? "" : ends;
  return [
    entry("Keys, with commas", [key, also ?? []].flat().join(", "), setKeys, "grow"),
    words("Label", label, (text) => change({ label: text || undefined })),
    range,
  ];
}

function comparison({ label, set, multiply, reference }: Table, change: Change): unknown {
  return [
    words("Label", label, (text) => change({ label: text })),
    lines("Sets", "solver.scheme=impes", set, (all) => change({ set: all })),
    lines("Multiplies", "mesh.cells.1=2", multiply, (all) => change({ multiply: all })),
    tick("Measure errors against it", reference, (isTicked) => change({ reference: isTicked })),
  ];
}

function question({ ask, answer, paint }: Table, change: Change, read?: Lesson["questions"][number]): unknown {
  return [
    words("Question", mended(ask, read?.[0]), (text) => change({ ask: text }), 3),
    words("Answer", mended(answer, read?.[1]), (text) => change({ answer: text }), 3),
    tick("Give students the brush", paint, (isTicked) => change({ paint: isTicked })),
  ];
}

export function form(desk: Desk): unknown {
  const table = desk.values;
  if (!table) return html`<p>Mend the case first, under <b>Edit the case</b>.</p>`;
  const lesson = isTable(table.lesson)
    ? table.lesson
    : { ...(isTable(desk.borrowed) && desk.borrowed), text: undefined, question: undefined };
  // A lesson that was borrowed becomes the case's own at its first change.
  const edit = (edits: Edit[], typedIn?: string): void =>
    desk.edit(table.lesson ? edits : [["set", "lesson", lesson], ...edits], typedIn);
  const changeAt =
    (path: string): Change =>
    (changes) => {
      const isTyped = !Object.keys(changes).some((key) =>
        ["plots", "against", "scale", "reference", "paint"].includes(key),
      );
      edit(
        Object.entries(changes).map(([key, value]) => ["set", `${path}.${key}`, value]),
        isTyped ? `${path} ${Object.keys(changes)}` : undefined,
      );
    };
  const change = changeAt("lesson");
  const inItems = /`lesson\.(slider|compare|question)\.\d/;
  const complaint = (message: string | undefined): unknown =>
    message &&
    html`<p class="error">${message.replace(/^line \d+(:| is)? /, "").replace(/`lesson\.\w+\.\d+\.?(.*?)`/, (_, key) => key || "it")}</p>`;
  const listOf = (name: string): Table[] => tablesOf(lesson[name]);
  const add = (name: string, ...items: Table[]): void => edit(items.map((item) => ["push", `lesson.${name}`, item]));
  const button = (label: string, act: () => void): unknown =>
    html`<button type="button" @click=${act}>${label}</button>`;
  const rows = (name: string, noun: string, row: (item: Table, change: Change, index: number) => unknown): unknown =>
    listOf(name).map(
      (item, k) => html`<div class="item" role="group" aria-label=${`${noun} ${k + 1}`}>
        ${row(item, changeAt(`lesson.${name}.${k + 1}`), k)}
        ${button("Remove", () => edit([["set", `lesson.${name}.${k + 1}`, undefined]]))}
        ${complaint(desk.complaints.find((message) => new RegExp(`\`lesson\\.${name}\\.${k + 1}\\b`).test(message)) ?? desk.objections.get(String(item.key)))}
      </div>`,
    );

  const numbers = numbersOf(table).filter(([key]) => listOf("slider").every((other) => other.key !== key));
  const expose = (index: number, list: HTMLSelectElement): void => {
    list.selectedIndex = 0;
    if (index > 0) add("slider", newSlider(...numbers[index - 1]));
  };
  const kept = desk.pinned.flatMap(({ values, label }): Table[] => {
    const set = overrides(table, values)?.map(([key, value]) => `${key}=${desk.written(value)}`);
    return set?.length && listOf("compare").every((other) => String(other.set) !== String(set))
      ? [{ label: label.replace(/^pinned: /, ""), set }]
      : [];
  });
  const keepPinned = (): void => {
    if (kept.length === desk.pinned.length) desk.unpinAll();
    add("compare", ...kept);
  };
  return html`<div class="item">
      ${words("Title", table.title, (text) => desk.edit([["set", "title", text]], "title"))}
      ${button("Clear the lesson", () => desk.edit([["set", "lesson", {}]]))}
    </div>
    <div class="item">${words("Text", mended(lesson.text, desk.read.text), (text) => change({ text: text || undefined }), 8)}</div>
    ${desk.complaints.filter((message) => !inItems.test(message)).map(complaint)}
    <p class="hint">Markdown, with formulas between dollar signs. What follows a line of <code>---</code> stands under the plots.</p>
    <fieldset>
      <legend>Sliders</legend>
      ${rows("slider", "Slider", slider)}
      ${select("Add a slider for", ["choose a value…", ...numbers.map(([key, value]) => `${key} = ${value}`)], 0, expose)}
    </fieldset>
    <fieldset>
      <legend>Plots</legend>
      ${desk.plotChoices((plots) => change({ plots }), Array.isArray(lesson.plots) && lesson.plots.length > 0 ? lesson.plots.map(String) : undefined)}
      ${tick("Plot the flood against time", lesson.against === "time", (isTime) => change({ against: isTime && "time" }))}
    </fieldset>
    <fieldset>
      <legend>Runs to compare with</legend>
      ${rows("compare", "Comparison", comparison)}
      <div class="row">
        ${button("Add a run", () => add("compare", { label: "twice the cells", multiply: ["mesh.cells.1=2"] }))}
        ${kept.length > 0 ? button("Add the pinned runs", keepPinned) : html`<span class="hint">Or pin a run, change the case, and add the pinned run here.</span>`}
      </div>
    </fieldset>
    <fieldset>
      <legend>Questions</legend>
      ${rows("question", "Question", (item, changeItem, k) => question(item, changeItem, desk.read.questions[k]))} ${button("Add a question", () => add("question", { ask: "A question", answer: "Its answer" }))}
    </fieldset>`;
}
