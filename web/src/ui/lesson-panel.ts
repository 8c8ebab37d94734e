/** Opens the form in which a lesson is written, and shows the lesson as a student will see it. */

import { html } from "lit-html";
import { authoring } from "../session/runs.ts";
import type { Simulator } from "./simulator.ts";
import { button, notice, takeAway } from "./take-away.ts";
import { plotChoices } from "./tools.ts";

function preview(simulator: Simulator, previewing: boolean): void {
  simulator.change({ previewing, plots: undefined, againstTime: undefined, field: undefined, notice: undefined });
  requestAnimationFrame(() => simulator.element.querySelector<HTMLElement>(".preview button")?.focus());
}

export function previewBar(simulator: Simulator): unknown {
  if (simulator.shownControls === simulator.controls) return "";
  return html`<p class="row note preview">This is what a student sees. ${button("Back to writing", () => preview(simulator, false))}</p>`;
}

export function lessonPanel(simulator: Simulator): unknown {
  const { session, scene, panel } = simulator;
  if (panel !== "lesson") return "";
  const module = authoring(() => simulator.redraw());
  if (typeof module !== "object") return html`<p class="hint">${module ? "The form could not be loaded. Reload the page to try again." : "Loading…"}</p>`;
  const form = module.form({
    text: session.text,
    spare: session.spareLesson,
    pinned: session.pins.map(({ recording }, k) => ({ text: recording.order.text, label: scene?.runs.at(k - session.pins.length)?.label ?? "" })),
    plotChoices: (choose) => scene && plotChoices(scene, choose),
    replaceLesson: (text) => simulator.replaceLesson(text),
    setTitle: (title) => simulator.edit("title", title),
  });
  return html`<div class="writing panel">
    ${form}
    ${session.error && html`<p class="error" aria-hidden="true">${session.error.message}</p>`}
    <div class="row exports">
      <div class="preview">${button("See it as a student", () => preview(simulator, true))}</div>
      ${session.error ? "" : takeAway(simulator, true)}
    </div>
    ${notice(simulator)}
  </div>`;
}
