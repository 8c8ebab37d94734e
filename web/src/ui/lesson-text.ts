/** The text and the questions of a lesson that is written in its case. */

import { html } from "lit-html";
import type { Prose, WrittenLesson } from "../engine/protocol.ts";
import type * as Typesetter from "../prose.ts";
import type { Simulator } from "./simulator.ts";

// Spelt out in this form, so that bundlers find the files and copy them.
const SCRIPT = new URL("./prose.js", import.meta.url);
const FONT = new URL("./maths.woff2", import.meta.url);

let loading: Promise<unknown> | undefined;
let typesetter: typeof Typesetter | "absent" | undefined;
/** Those on show, by their place in the lesson, so that a redraw does not typeset them again. */
const kept = new WeakMap<Simulator, Map<string, { source: string; nodes: Node[] }>>();

function load(): Promise<unknown> {
  // A font cannot be declared within a shadow root. It is fetched only if a formula uses it.
  document.fonts.add(new FontFace("permeate maths", `url(${JSON.stringify(FONT.href)})`, { display: "swap" }));
  return import(/* @vite-ignore */ SCRIPT.href).then((module) => (typesetter = module), () => (typesetter = "absent"));
}

function typeset(simulator: Simulator, place: string, [markdown, line]: Prose, isInline = false): unknown {
  if (typesetter === "absent") return markdown;
  if (!typesetter) {
    void (loading ??= load()).then(() => simulator.redraw());
    return "…";
  }
  const all = kept.get(simulator) ?? new Map();
  const source = `${line} ${markdown}`;
  if (all.get(place)?.source !== source) all.set(place, { source, nodes: [...typesetter.prose(markdown, line, isInline).childNodes] });
  kept.set(simulator, all);
  return all.get(place)?.nodes;
}

export function lessonText(simulator: Simulator, { text }: WrittenLesson): unknown {
  return text && html`<div class="prose">${typeset(simulator, "text", text)}</div>`;
}

export function questions(simulator: Simulator, lesson: WrittenLesson): unknown {
  return lesson.questions.map(
    ([ask, answer], index) => html`<details class="prose">
      <summary>${typeset(simulator, `ask ${index}`, ask, true)}</summary>
      ${typeset(simulator, `answer ${index}`, answer)}
    </details>`,
  );
}
