/** Opens the form in which a lesson is written, and shows the lesson as a student will see it. */

import { html } from "lit-html";
import { authoring } from "../session/runs.ts";
import { movedTo, shown, valueOf } from "../session/stops.ts";
import { edited, valuesOf, written } from "../toml.ts";
import type { Simulator } from "./simulator.ts";
import { button, notice, takeAway } from "./take-away.ts";
import { plotChoices } from "./tools.ts";

function preview(simulator: Simulator, previewing: boolean): void {
  void simulator.settle();
  simulator.change({ previewing, plots: undefined, againstTime: undefined, field: undefined, notice: undefined });
  requestAnimationFrame(() => simulator.element.querySelector<HTMLElement>(".preview button")?.focus());
}

export function previewBar(simulator: Simulator): unknown {
  if (simulator.shownControls === simulator.controls) return "";
  return html`<p class="row note preview">This is what a student sees. ${button("Back to writing", () => preview(simulator, false))}</p>`;
}

const tried = new WeakMap<Simulator, Map<string, string | undefined>>();

/** For each slider, why the case cannot be set up at one of its ends. The answers come a moment after the asking. */
function objections(simulator: Simulator): Map<string, string> {
  const { session } = simulator;
  const [known, found] = [tried.get(simulator) ?? new Map<string, string | undefined>(), new Map<string, string>()];
  tried.set(simulator, known);
  for (const slider of session.lesson.sliders) {
    for (const value of [slider.stops[0], slider.stops.at(-1)].filter((end) => end !== undefined)) {
      const edits = movedTo(slider, valueOf({ ...slider, value }));
      const id = String(edits);
      if (!known.has(id) && !session.error && !session.isOutdated) {
        known.set(id, undefined);
        void session
          .objection(edited(simulator.text, edits))
          .then((objection) => objection && known.set(id, objection) && simulator.redraw());
      }
      const objection = known.get(id);
      if (objection) found.set(slider.key, `At ${shown({ ...slider, value })} the case cannot be set up: ${objection}`);
    }
  }
  return found;
}

export function lessonPanel(simulator: Simulator): unknown {
  const { session, scene, panel } = simulator;
  if (panel !== "lesson") return "";
  const module = authoring(() => simulator.redraw());
  if (typeof module !== "object")
    return html`<p class="hint">${module ? "The form could not be loaded. Reload the page to try again." : "Loading…"}</p>`;
  const form = module.form({
    values: simulator.values,
    borrowed: valuesOf(session.spareLesson)?.lesson,
    read: session.lesson,
    pinned: (scene?.runs ?? []).flatMap(({ pin, label }) => (pin ? [{ values: valuesOf(pin.text) ?? {}, label }] : [])),
    written,
    plotChoices: (choose, chosen) => scene && plotChoices(scene, choose, chosen),
    complaints: [...(session.error ? [session.error.message] : []), ...session.lesson.notes],
    objections: objections(simulator),
    edit(edits, typedIn) {
      simulator.edit(edits, typedIn, typedIn !== undefined);
      simulator.change({ plots: undefined, againstTime: undefined });
    },
    unpinAll: () => simulator.revise((draft) => (draft.pins = [])),
  });
  return html`<div class="writing panel">
    ${form}
    <div class="row exports">
      <div class="preview">${button("See it as a student", () => preview(simulator, true))}</div>
      ${takeAway(simulator, true)}
    </div>
    ${notice(simulator)}
  </div>`;
}
