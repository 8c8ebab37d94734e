/** A lesson's sliders. Each shows the value that the case's text has, and edits that text. */

import { minIndex } from "d3-array";
import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import type { Slider } from "../engine/protocol.ts";
import { shown, stopsOf, valueOf, movedTo } from "../session/stops.ts";
import type { Simulator } from "./simulator.ts";

export function labelledRange(
  label: string,
  value: string,
  stop: number,
  stops: number,
  move: (stop: number) => void,
): unknown {
  const moved = (event: Event): void => move((event.target as HTMLInputElement).valueAsNumber);
  return html`<label class="slider">
    <span>${label} <b aria-hidden="true">${value}</b></span>
    <input type="range" max=${stops - 1} .value=${live(String(stop))} aria-valuetext=${value} @input=${moved} />
  </label>`;
}

export function sliders(simulator: Simulator): unknown {
  const { lesson, first } = simulator.session;
  const one = (slider: Slider): unknown => {
    const stops = stopsOf(
      slider,
      first?.sliders.find(({ key }) => key === slider.key),
    );
    const nearest = minIndex(stops, (stop) => Math.abs(stop - valueOf(slider)));
    const move = (index: number): void => {
      simulator.edit(movedTo(slider, stops[index]), slider.key);
      if (simulator.values) simulator.session.expect(slider.key, stops[index] * (slider.unit?.[1] ?? 1));
    };
    return labelledRange(slider.label, shown(slider), nearest, stops.length, move);
  };
  return lesson.sliders.length > 0 ? html`<div class="sliders">${lesson.sliders.map(one)}</div>` : "";
}
