/** What figures are made from, and the pieces that they share. */

import { extent, nice } from "d3-array";
import type { Frame, Lesson, Setup } from "../engine/protocol.ts";
import { AXES, type Unit, inUnit, lengthUnit, pressureUnit } from "../format.ts";
import type { Axis, Line, Range } from "../plots/spec.ts";
import type { Recording } from "../session/recording.ts";

/** A run on the plots: the case's own, one that its lesson compares with, or one that is pinned. */
export interface Run {
  label: string;
  recording: Recording;
  /** It stands in for an exact solution. */
  reference?: boolean;
  isPinned?: boolean;
  /** The time that it stays at, if it would otherwise lie on another run. */
  heldAt?: number;
}

export interface Scene {
  lesson: Lesson;
  recording: Recording;
  frame: Frame;
  /** The case's own comes first. Each takes the colour of its place. */
  runs: Run[];
  /** The case as it was first opened. */
  first: Setup;
  /** The visitor's choice, or else the lesson's. If there are none, those that suit the case. */
  plots: string[];
  againstTime: boolean;
  field: string;
  /** Where a 3D mesh is cut, as a share of the way along each axis. */
  cuts: number[];
}

export type Curve = Pick<Line, "label" | "x" | "y">;

/** The curves of every run. Those of a lone run differ in colour. Of several, each run has a colour, and its curves differ in dash. */
export function linesOf({ runs }: Scene, curvesOf: (run: Run) => Curve[]): Line[] {
  const isCopy = (run: Run): boolean => runs.find((other) => other.recording === run.recording) !== run;
  const all = runs.map((run) => (isCopy(run) ? [] : curvesOf(run)));
  const isAlone = all.slice(1).every((curves) => curves.length === 0);
  return all.flatMap((curves, index) =>
    curves.map((curve, k): Line => {
      if (isAlone) return { ...curve, label: curve.label || "simulated", colour: k };
      return { ...curve, label: [...(curves.length > 1 ? [curve.label] : []), runs[index].label].join(", "), colour: index, dash: k % 5 };
    }),
  );
}

export function defaultField({ exactField, fields }: Setup): string {
  return exactField ?? fields[fields.length > 2 ? 1 : 0];
}

export function lengthAxis({ grid }: Setup, axis: number): Axis & { size: number } {
  const { label, size } = lengthUnit(Math.max(...grid.edges.map((edges) => (edges.length > 2 ? edges[edges.length - 1] - edges[0] : 0))));
  return { name: AXES[axis], unit: label, range: [grid.edges[axis][0] / size, grid.edges[axis][grid.counts[axis]] / size], size };
}

export function middle(edges: number[], index: number): number {
  return (edges[index] + edges[index + 1]) / 2;
}

/** The edges along an axis, as shares of its length. */
export function edgeShares({ grid }: Setup, axis: number): number[] {
  const edges = grid.edges[axis];
  return edges.map((edge) => (edge - edges[0]) / (edges[edges.length - 1] - edges[0]));
}

/** A round range that holds the values, and is never empty. */
export function roundRange(values: Iterable<number>): Range {
  const [low = 0, high = 1] = extent(values, (value) => (Number.isFinite(value) ? value : undefined));
  const slack = high - low > 1e-9 * Math.abs(high) ? 0 : Math.abs(high) * 0.01 || 1;
  return nice(low - slack, high + slack, 6);
}

const extremes = new WeakMap<Frame, Range>();

/** A field's axis, which holds still as the playhead moves. */
export function fieldAxis({ runs, field, frame }: Scene): Axis & { convert: Unit } {
  if (field !== "pressure") return { name: "saturation", range: [0, 1], convert: { label: "", size: 1 } };
  // Without storage, the initial pressure is only a guess that the first step forgets.
  const frames = [frame, ...runs.flatMap(({ recording }, k) => (k === 0 || recording.setup.lineAxis !== undefined ? recording.frames.slice(1) : []))];
  for (const each of frames) if (!extremes.has(each)) extremes.set(each, extent(each.fields.pressure) as Range);
  const [low = 0, high = 1] = extent(frames.flatMap((each) => extremes.get(each) ?? []));
  const convert = pressureUnit(low, high);
  return { name: "pressure", unit: convert.label, range: roundRange([low, high].map((p) => inUnit(p, convert))), convert };
}
