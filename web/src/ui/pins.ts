/** The runs that are pinned, each with its button to let it go. */

import { html } from "lit-html";
import { type Scene, runColour } from "../figures/scene.ts";
import { swatch } from "../plots/chart.ts";
import { themeOf } from "../plots/colours.ts";
import type { Simulator } from "./simulator.ts";

export function pins(simulator: Simulator, scene: Scene): unknown {
  const { element } = simulator;
  const chips = scene.runs.flatMap(({ pin, label }, index) => {
    const unpin = (): void => {
      simulator.revise((draft) => (draft.pins = draft.pins.filter((other) => other !== pin)));
      requestAnimationFrame(() => element.querySelector<HTMLElement>(".pin")?.focus());
    };
    const sample = swatch({ colour: runColour(scene, index) }, themeOf(element));
    return pin
      ? [html`<button type="button" aria-label=${`Remove ${label}`} @click=${unpin}>${sample}${label} ×</button>`]
      : [];
  });
  return chips.length > 0 ? html`<div class="row pins">${chips}</div>` : "";
}
