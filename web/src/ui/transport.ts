/** Run, pause, step, reset, and the time scrubber. */

import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import type { Scene } from "../figures/scene.ts";
import { duration } from "../format.ts";
import { MOST_PINS } from "../session/draft.ts";
import type { Simulator } from "./simulator.ts";

const STOPS = 500;
const ICONS = {
  Run: "M4 2l10 6-10 6z",
  Pause: "M3 2h4v12H3zM9 2h4v12H9z",
  Step: "M2 2l9 6-9 6zM11 2h3v12h-3z",
  Pin: "M4 1h8v2l-1 1v3l3 3H9v5l-1 1-1-1v-5H2l3-3V4L4 3z",
  Reset: "M14 2L5 8l9 6zM2 2h3v12H2z",
};

function button(
  name: keyof typeof ICONS,
  act: () => void,
  disabled: boolean,
  style = "",
  label: string = name,
): unknown {
  return html`<button type="button" class=${style} ?disabled=${disabled} @click=${act}>
    <svg viewBox="0 0 16 16" aria-hidden="true"><path d=${ICONS[name]} /></svg>${label}
  </button>`;
}

export function transport(simulator: Simulator, { frame, recording }: Scene): unknown {
  const { player, session, shownControls: controls } = simulator;
  const pin = (): void => {
    session.pin(frame.time);
    simulator.redraw();
  };
  const toggle = (): void => (player.playing ? player.pause() : player.play());
  const scrub = (event: Event): void => player.seek((event.target as HTMLInputElement).valueAsNumber / STOPS);
  const clock = `${duration(frame.time)} of ${duration(recording.setup.end)}`;
  return html`<div class="row transport">
    ${button(player.playing ? "Pause" : "Run", toggle, false, "primary")}
    ${controls === "full" ? button("Step", () => player.step(), !!session.error) : ""}
    ${button("Reset", () => player.reset(), false)}
    ${controls === "minimal" ? "" : button("Pin", pin, (session.draft?.pins.length ?? 0) >= MOST_PINS || !!session.mistake, "pin", "Pin this run")}
    <div class="scrubber">
      <input type="range" aria-label="Time" aria-valuetext=${clock} max=${STOPS} @input=${scrub}
        .value=${live(String(Math.round(player.position * STOPS)))} />
      <span class=${player.waiting ? "clock busy" : "clock"}>${clock}</span>
    </div>
  </div>`;
}
