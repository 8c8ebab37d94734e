/** The layout of a simulator. lit-html sets every value as text, so a case cannot inject markup. */

import { html, nothing, render } from "lit-html";
import { figures } from "../figures/choose.ts";
import { valuesOf } from "../toml.ts";
import { editor } from "./editor.ts";
import { exports } from "./exports.ts";
import { fileForm } from "./file-form.ts";
import { keptWork } from "./kept.ts";
import { lessonPanel, previewBar } from "./lesson-panel.ts";
import { lessonText, questions } from "./lesson-text.ts";
import { pins } from "./pins.ts";
import type { Simulator } from "./simulator.ts";
import { sliders } from "./sliders.ts";
import { notes, readings } from "./status.ts";
import { brushOf, brushes, hasBrush, slicing, tools } from "./tools.ts";
import { transport } from "./transport.ts";

/** More would not fit a slide. */
const PLOTS_ON_A_SLIDE = 3;

function heading({ session: { draft }, title }: Simulator): unknown {
  if (!draft) return "";
  const { isForeign } = draft.version;
  const isNew = isForeign || title !== valuesOf(draft.original)?.title;
  return title || isForeign
    ? html`<p class="title" part=${isNew ? "title new-title" : "title"}>${title || "Your own case"}</p>`
    : "";
}

function loading({ scene, session: { error, downloaded } }: Simulator): unknown {
  if (error || (scene && downloaded === undefined)) return "";
  return html`<label class=${scene ? "row hint" : "loading"}>
    ${scene ? "Loading this case's solver…" : "Loading the simulator…"} <progress value=${downloaded ?? nothing}></progress>
  </label>`;
}

function plots(simulator: Simulator): unknown {
  const { scene, session, board, isOutdated } = simulator;
  const sign = session.mistake
    ? "These plots are of the case before its mistake"
    : "Computing: these plots are of the earlier setting";
  return html`<div class=${isOutdated ? "results outdated" : "results"}>
    ${isOutdated ? html`<p class="sign">${sign}</p>` : ""}
    ${board.element}
    ${scene ? [notes(scene, simulator.shownControls === "full"), readings(scene, simulator.shownControls === "full")] : ""}
  </div>`;
}

function view(simulator: Simulator): unknown {
  const { scene, session, shownControls: controls } = simulator;
  const [full, some] = [controls === "full", controls !== "none"];
  const teaches = full || controls === "sliders";
  const hasSliders = teaches || controls === "slide";
  const [above, below] = teaches && scene ? lessonText(simulator) : [];
  return html`<div data-controls=${controls} role="group" aria-label=${simulator.title || "Simulation"} aria-busy=${!scene && !session.error}>
    ${previewBar(simulator)} ${heading(simulator)} ${keptWork(simulator)} ${above}
    ${scene && some ? transport(simulator, scene) : ""}
    <div role="alert">${session.error && html`<p class="error">${session.error.message}</p>`}</div>
    ${loading(simulator)}
    <div>
      ${scene && hasSliders ? [sliders(simulator), slicing(simulator, scene), pins(simulator, scene)] : ""}
      ${scene && (full ? tools(simulator, scene) : hasBrush(simulator) ? html`<div class="row">${brushes(simulator)}</div>` : "")}
      ${plots(simulator)}
    </div>
    ${below}
    ${teaches && scene ? questions(simulator) : ""}
    ${full && session.draft ? [exports(simulator), fileForm(simulator), editor(simulator), lessonPanel(simulator)] : ""}
  </div>`;
}

export function paint(simulator: Simulator): void {
  render(view(simulator), simulator.element);
  const most = simulator.shownControls === "slide" ? PLOTS_ON_A_SLIDE : Infinity;
  if (simulator.scene) simulator.board.show(figures(simulator.scene).slice(0, most), () => brushOf(simulator));
}
