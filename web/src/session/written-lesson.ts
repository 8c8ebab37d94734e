/** The sliders of a lesson that is written in its case. */

import { range, ticks } from "d3-array";
import type { WrittenLesson } from "../engine/protocol.ts";
import type { Slider } from "../lessons.ts";

const STOPS = 20;
const ROUND_LEADS = [1, 1.5, 2, 3, 5, 7];

/** The two ends, and round numbers between them. */
function stops(min: number, max: number, log: boolean, whole: boolean): number[] {
  const powers = (): number[] => range(Math.floor(Math.log10(min)), Math.ceil(Math.log10(max)));
  const between = log && max >= 10 * min ? powers().flatMap((power) => ROUND_LEADS.map((lead) => lead * 10 ** power)) : ticks(min, max, STOPS);
  const all = [min, ...between.filter((stop) => stop > min && stop < max), max];
  return [...new Set(all.map((stop) => (whole ? Math.round(stop) : Number(stop.toPrecision(12)))))];
}

export function slidersOf({ sliders }: WrittenLesson): Slider[] {
  return sliders.map(({ key, label, min, max, log, whole, unit }) => {
    const size = unit?.[1] ?? 1;
    return { key, label, unit, stops: stops(min / size, max / size, log, whole) };
  });
}
