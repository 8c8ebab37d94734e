/** A lesson's sliders. Each shows the value that the case's text has, and edits that text. */

import { minIndex } from "d3-array";
import { html } from "lit-html";
import { figure } from "../format.ts";
import type { Slider } from "../lessons.ts";
import type { Simulator } from "./simulator.ts";

export function labelledRange(label: string, shown: string, stop: number, stops: number, move: (stop: number) => void): unknown {
  const moved = (event: Event): void => move((event.target as HTMLInputElement).valueAsNumber);
  return html`<label class="slider">
    <span>${label} <b aria-hidden="true">${shown}</b></span>
    <input type="range" max=${stops - 1} .value=${String(stop)} aria-valuetext=${shown} @input=${moved} />
  </label>`;
}

export function shownValue({ unit: [name, size] = ["", 1] }: Slider, value: number): string {
  return `${figure(value / size, 4)} ${name.replace("2", "²").replace("3", "³")}`.trim();
}

export function sliders(simulator: Simulator): unknown {
  const { lesson, values } = simulator.session;
  const one = (slider: Slider, index: number): unknown => {
    const [{ key, label, stops, unit }, value] = [slider, values[index]];
    if (value === undefined) return "";
    const nearest = minIndex(stops, (stop) => Math.abs(stop * (unit?.[1] ?? 1) - value));
    const move = (stop: number): void => simulator.edit(key, unit ? `"${stops[stop]} ${unit[0]}"` : String(stops[stop]));
    return labelledRange(label, shownValue(slider, value), nearest, stops.length, move);
  };
  return lesson.sliders.length > 0 ? html`<div class="sliders">${lesson.sliders.map(one)}</div>` : "";
}
