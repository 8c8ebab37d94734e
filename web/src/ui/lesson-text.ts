/** The text and the questions of a lesson. */

import { html } from "lit-html";
import { unsafeHTML } from "lit-html/directives/unsafe-html.js";
import type { Prose } from "../engine/protocol.ts";
import { FILES } from "../files.ts";
import { parted, typesetKey } from "../format.ts";
import { lazily } from "../load.ts";
import type * as Typesetter from "../prose.ts";
import type { Simulator } from "./simulator.ts";

const typesetter = lazily<typeof Typesetter>(FILES.prose);
const fonts = new Set<URL>();
/** Those on show, by their place in the lesson, so that a redraw does not typeset them again. */
const kept = new WeakMap<Simulator, Map<string, { source: string; nodes: Node[] }>>();

/** A font cannot be declared within a shadow root. It is fetched only if a formula uses it. */
function declareFont(family: string, url: URL | undefined): void {
  if (!url || fonts.has(url)) return;
  fonts.add(url);
  document.fonts.add(new FontFace(family, `url(${JSON.stringify(url.href)})`, { display: "swap" }));
}

function typeset(simulator: Simulator, place: string, [markdown, line]: Prose, isInline = false): unknown {
  // This HTML is the site's own, and no case can change it.
  const ready = simulator.session.builtIn?.typeset[typesetKey(markdown, isInline)];
  if (ready !== undefined) {
    declareFont("permeate lesson maths", FILES.lessonMaths);
    return unsafeHTML(ready);
  }
  declareFont("permeate maths", FILES.maths);
  const module = typesetter(() => simulator.redraw());
  if (!module || module === "absent") return module ? markdown : "…";
  const sheets = (simulator.element.getRootNode() as ShadowRoot).adoptedStyleSheets;
  if (sheets && !sheets.includes(module.sheet)) sheets.push(module.sheet);
  const all = kept.get(simulator) ?? new Map();
  const source = `${line} ${markdown}`;
  if (all.get(place)?.source !== source)
    all.set(place, { source, nodes: [...module.prose(markdown, line, isInline).childNodes] });
  kept.set(simulator, all);
  return all.get(place)?.nodes;
}

/** The part that stands over the plots, and that under them. */
export function lessonText(simulator: Simulator): unknown[] {
  const { text } = simulator.session.lesson;
  const part = (prose: Prose, k: number): unknown =>
    prose[0].trim() && html`<div class="prose" part="text">${typeset(simulator, `text ${k}`, prose)}</div>`;
  return text ? parted(text).map(part) : [];
}

export function questions(simulator: Simulator): unknown {
  return simulator.session.lesson.questions.map(
    ([ask, answer], index) => html`<details class="prose" part="question">
      <summary>${typeset(simulator, `ask ${index}`, ask, true)}</summary>
      ${typeset(simulator, `answer ${index}`, answer)}
    </details>`,
  );
}
