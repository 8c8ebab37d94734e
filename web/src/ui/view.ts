/** The layout of a simulator. lit-html sets every value as text, so a case cannot inject markup. */

import { html, render } from "lit-html";
import { figures } from "../figures/choose.ts";
import { editor } from "./editor.ts";
import { exports } from "./exports.ts";
import { fileForm } from "./file-form.ts";
import { lessonPanel, previewBar } from "./lesson-panel.ts";
import { lessonText, questions } from "./lesson-text.ts";
import { pins } from "./pins.ts";
import type { Simulator } from "./simulator.ts";
import { sliders } from "./sliders.ts";
import { notes, readings } from "./status.ts";
import { brushOf, hasBrush, painting, slicing, tools } from "./tools.ts";
import { transport } from "./transport.ts";

function view(simulator: Simulator): unknown {
  const { scene, session, shownControls: controls, board } = simulator;
  const [full, some] = [controls === "full", controls !== "none"];
  const teaches = full || controls === "sliders";
  const [above, below] = teaches ? lessonText(simulator) : [];
  const title = scene?.recording.setup.title;
  return html`<div role="group" aria-label=${title || "Simulation"} aria-busy=${!scene && !session.error}>
    ${previewBar(simulator)}
    ${title && html`<p class="title" part=${title === session.first?.setup.title ? "title" : "title new-title"}>${title}</p>`}
    ${above}
    ${scene && some ? transport(simulator, scene) : ""}
    <div role="alert">${session.error && html`<p class="error">${session.error.message}</p>`}</div>
    ${scene || session.error ? "" : html`<p class="loading">Loading the simulator…</p>`}
    ${scene && teaches ? [sliders(simulator), slicing(simulator, scene), pins(simulator, scene)] : ""}
    ${scene && (full ? tools(simulator, scene) : hasBrush(simulator) ? html`<div class="row">${painting(simulator)}</div>` : "")}
    ${board.element}
    ${scene ? [notes(scene, full), readings(scene, full)] : ""}
    ${below}
    ${teaches ? questions(simulator) : ""}
    ${full && session.original !== undefined ? [exports(simulator), fileForm(simulator), editor(simulator), lessonPanel(simulator)] : ""}
  </div>`;
}

export function paint(simulator: Simulator): void {
  render(view(simulator), simulator.element);
  if (simulator.scene) simulator.board.show(figures(simulator.scene), brushOf(simulator));
}
