/** Where a slider can stand, and how its values are written. */

import { range, ticks } from "d3-array";
import type { Slider } from "../engine/protocol.ts";
import { figure } from "../format.ts";
import type { Edit } from "../values.ts";

const LINEAR_STOPS = 20;
const ROUND_LEADS = [1, 1.5, 2, 3, 5, 7];

/** The slider's value, in its unit. */
export function valueOf({ value, unit }: Slider): number {
  return Number((value / (unit?.[1] ?? 1)).toPrecision(12));
}

/** In the slider's unit: those that it lists, or else round numbers between its ends; and where it first stood. */
export function stopsOf(slider: Slider, first: Slider | undefined): number[] {
  if (slider.choices) return range(slider.choices.length);
  const inUnit = (value: number): number => valueOf({ ...slider, value });
  const given = slider.stops.map(inUnit);
  const [min, max] = [given[0], given[given.length - 1]];
  const powers = (): number[] => range(Math.floor(Math.log10(min)), Math.ceil(Math.log10(max)));
  const isWide = slider.scale === "log" && max >= 10 * min;
  const round = isWide
    ? powers().flatMap((power) => ROUND_LEADS.map((lead) => Number(`${lead}e${power}`)))
    : ticks(min, max, LINEAR_STOPS);
  const between = [...(slider.scale ? round : []), ...(first ? [inUnit(first.value)] : [])].filter(
    (stop) => stop > min && stop < max,
  );
  return [...new Set([...given, ...between].map((stop) => (slider.whole ? Math.round(stop) : stop)))].toSorted(
    (a, b) => a - b,
  );
}

/** The edits that put a slider at a stop. */
export function movedTo({ key, also, choices, unit }: Slider, stop: number): Edit[] {
  const value = choices?.[stop] ?? (unit ? `${stop} ${unit[0]}` : stop);
  return [key, ...also].map((each) => ["set", each, value]);
}

export function shown(slider: Slider): string {
  const unit = slider.unit?.[0].replaceAll("2", "²").replaceAll("3", "³") ?? "";
  return slider.choices?.[slider.value] ?? `${figure(valueOf(slider), 4)} ${unit}`.trim();
}
