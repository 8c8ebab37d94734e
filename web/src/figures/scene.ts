/** What figures are made from, and the pieces that they share. */

import { extent, nice } from "d3-array";
import type { Frame, Setup } from "../engine/protocol.ts";
import { AXES, type Unit, inUnit, lengthUnit, pressureUnit } from "../format.ts";
import type { Companion, Lesson } from "../lessons.ts";
import type { Axis, Range } from "../plots/spec.ts";
import type { Recording } from "../session/recording.ts";

/** A curve kept from an earlier run, in SI units. */
export interface Pin {
  field: string;
  label: string;
  x: Float64Array;
  y: Float64Array;
}

export interface Scene {
  lesson: Lesson;
  recording: Recording;
  frame: Frame;
  companions: (Companion & { recording: Recording })[];
  field: string;
  pin: Pin | undefined;
  /** Where a 3D mesh is cut, as a share of the way along each axis. */
  cuts: number[];
}

export function defaultField({ exactField, fields }: Setup): string {
  return exactField ?? fields[fields.length > 2 ? 1 : 0];
}

export function lengthAxis({ grid }: Setup, axis: number): Axis & { size: number } {
  const { label, size } = lengthUnit(Math.max(...grid.counts.map((count, k) => (count > 1 ? count * grid.spacing[k] : 0))));
  const [low, length] = [grid.origin[axis], grid.counts[axis] * grid.spacing[axis]];
  return { name: AXES[axis], unit: label, range: [low / size, (low + length) / size], size };
}

/** A round range that holds the values, and is never empty. */
export function roundRange(values: Iterable<number>): Range {
  const [low = 0, high = 1] = extent(values, (value) => (Number.isFinite(value) ? value : undefined));
  const slack = high - low > 1e-9 * Math.abs(high) ? 0 : Math.abs(high) * 0.01 || 1;
  return nice(low - slack, high + slack, 6);
}

const extremes = new WeakMap<Frame, Range>();

/** A field's axis, which holds still as the playhead moves. */
export function fieldAxis({ recording, field, frame }: Scene): Axis & { convert: Unit } {
  if (field !== "pressure") return { name: "saturation", range: [0, 1], convert: { label: "", size: 1 } };
  // Without storage, the initial pressure is only a guess that the first step forgets.
  const frames = [frame, ...recording.frames.slice(1)];
  for (const each of frames) if (!extremes.has(each)) extremes.set(each, extent(each.fields.pressure) as Range);
  const [low = 0, high = 1] = extent(frames.flatMap((each) => extremes.get(each) ?? []));
  const convert = pressureUnit(low, high);
  return { name: "pressure", unit: convert.label, range: roundRange([low, high].map((p) => inUnit(p, convert))), convert };
}
