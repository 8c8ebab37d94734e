/** Run, pause, step, reset, and the time scrubber. */

import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import type { Scene } from "../figures/scene.ts";
import { duration } from "../format.ts";
import type { Simulator } from "./simulator.ts";

const STOPS = 500;
const ICONS = {
  Run: "M4 2l10 6-10 6z",
  Pause: "M3 2h4v12H3zM9 2h4v12H9z",
  Step: "M2 2l9 6-9 6zM11 2h3v12h-3z",
  Reset: "M14 2L5 8l9 6zM2 2h3v12H2z",
};

function button(name: keyof typeof ICONS, act: () => void, disabled: boolean, style = ""): unknown {
  return html`<button type="button" class=${style} ?disabled=${disabled} @click=${act}>
    <svg viewBox="0 0 16 16" aria-hidden="true"><path d=${ICONS[name]} /></svg>${name}
  </button>`;
}

export function transport({ player, session, controls }: Simulator, { frame, recording }: Scene): unknown {
  const toggle = (): void => (player.playing ? player.pause() : player.play());
  const scrub = (event: Event): void => player.seek((event.target as HTMLInputElement).valueAsNumber / STOPS);
  const clock = `${duration(frame.time)} of ${duration(recording.setup.end)}`;
  return html`<div class="row transport">
    ${button(player.playing ? "Pause" : "Run", toggle, false, "primary")}
    ${controls === "full" ? button("Step", () => player.step(), !!session.error) : ""}
    ${button("Reset", () => player.reset(), false)}
    <div class="scrubber">
      <input type="range" aria-label="Time" aria-valuetext=${clock} max=${STOPS} @input=${scrub}
        .value=${live(String(Math.round(player.position * STOPS)))} />
      <span class=${player.waiting ? "clock busy" : "clock"}>${clock}</span>
    </div>
  </div>`;
}
