/** The runs that are pinned, each with its button to let it go. */

import { html } from "lit-html";
import type { Scene } from "../figures/scene.ts";
import { swatch } from "../plots/chart.ts";
import { themeOf } from "../plots/colours.ts";
import type { Pin } from "../session/session.ts";
import type { Simulator } from "./simulator.ts";

export function pins(simulator: Simulator, { runs }: Scene): unknown {
  const { session, element } = simulator;
  const chip = (pin: Pin, k: number): unknown => {
    const colour = runs.length - session.pins.length + k;
    const label = runs[colour]?.label ?? "";
    const unpin = (): void => {
      session.unpin(pin);
      simulator.redraw();
      requestAnimationFrame(() => element.querySelector<HTMLElement>(".pin")?.focus());
    };
    return html`<button type="button" aria-label=${`Remove ${label}`} @click=${unpin}>${swatch({ colour }, themeOf(element))}${label} ×</button>`;
  };
  return session.pins.length > 0 ? html`<div class="row pins">${session.pins.map(chip)}</div>` : "";
}
