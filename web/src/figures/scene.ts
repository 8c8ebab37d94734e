/** What figures are made from, and the pieces that they share. */

import { extent, nice } from "d3-array";
import type { Frame, Lesson, Setup } from "../engine/protocol.ts";
import { AXES, PLAIN, type Unit, fractionUnit, inUnit, lengthUnit, pressureUnit } from "../format.ts";
import { type Axis, DASHES, type Line, type Range } from "../plots/spec.ts";
import type { Pin } from "../session/draft.ts";
import type { Recording } from "../session/recording.ts";

/** A run on the plots: the case's own, one that its lesson compares with, or one that is pinned. */
export interface Run {
  label: string;
  recording: Recording;
  /** It stands in for an exact solution. */
  reference?: boolean;
  pin?: Pin;
  /** The time that it stays at, if it would otherwise lie on another run. */
  heldAt?: number;
}

export interface Scene {
  lesson: Lesson;
  recording: Recording;
  frame: Frame;
  /** The case's own comes first. */
  runs: Run[];
  /** The case before any slider moved. */
  first: Setup;
  /** The visitor's choice, or else the lesson's. If there are none, those that suit the case. */
  plots: string[];
  againstTime: boolean;
  field: string;
  /** Where a 3D mesh is cut, as a share of the way along each axis. */
  cuts: number[];
}

export type Curve = Pick<Line, "label" | "x" | "y"> & { phase?: string };

/** Water is blue, and the other phases follow in their order. */
export function phaseColour(phases: string[], phase: string): number {
  const isWater = (name: string): number => Number(/^(water|brine)$/i.test(name));
  return phases.toSorted((a, b) => isWater(b) - isWater(a)).indexOf(phase);
}

/** One that no phase has. The case's own run has it only where a line is of no one phase. */
export function runColour({ recording: { setup } }: Scene, index: number): number {
  return (setup.phases.length > 1 ? setup.phases.length : 0) + index;
}

/** That of the case's own line of a field. */
export function fieldColour(scene: Scene, field: string): number {
  return field.startsWith("saturation_")
    ? phaseColour(scene.recording.setup.phases, field.slice("saturation_".length))
    : runColour(scene, 0);
}

/** The curves of every run. The case's own have their phases' colours, and each other run has one. Dashes part the rest. */
export function linesOf(scene: Scene, curvesOf: (run: Run) => Curve[]): Line[] {
  const { runs, recording } = scene;
  const isCopy = (run: Run): boolean => runs.find((other) => other.recording === run.recording) !== run;
  const all = runs.map((run) => (isCopy(run) ? [] : curvesOf(run)));
  const isAlone = all.slice(1).every((curves) => curves.length === 0);
  return all.flatMap((curves, index) => {
    const colours = curves.map(({ phase }, k) =>
      phase && index === 0 ? phaseColour(recording.setup.phases, phase) : runColour(scene, isAlone ? k : index),
    );
    return curves.map((curve, k): Line => {
      const label = isAlone
        ? curve.label || "simulated"
        : [...(curves.length > 1 ? [curve.label] : []), runs[index].label].join(", ");
      return {
        ...curve,
        label,
        colour: colours[k],
        dash: colours.slice(0, k).filter((colour) => colour === colours[k]).length % DASHES.length,
      };
    });
  });
}

/** The names of the solutes and the tracers. */
export function carried({ fields }: Setup): string[] {
  return fields.flatMap((field) => /^concentration_(.*)/.exec(field)?.[1] ?? []);
}

export function defaultField({ exactField, fields, phases }: Setup): string {
  // A lone phase has no saturation to show, but it may have a tracer.
  return exactField ?? (phases.length > 1 ? fields[1] : fields[fields.length > 2 ? 2 : 0]);
}

export function lengthAxis({ grid }: Setup, axis: number): Axis & { size: number } {
  const { label, size } = lengthUnit(
    Math.max(...grid.edges.map((edges) => (edges.length > 2 ? edges[edges.length - 1] - edges[0] : 0))),
  );
  return {
    name: AXES[axis],
    unit: label,
    range: [grid.edges[axis][0] / size, grid.edges[axis][grid.counts[axis]] / size],
    size,
  };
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

const extremes = new WeakMap<Float64Array, Range>();

function extremesOf(values: Float64Array | undefined): number[] {
  if (!values) return [];
  if (!extremes.has(values)) extremes.set(values, extent(values) as Range);
  return extremes.get(values) ?? [];
}

/** A field's axis, which holds still as the playhead moves. */
export function fieldAxis({ runs, field, frame }: Scene): Axis & { convert: Unit } {
  if (field.startsWith("saturation_")) return { name: "saturation", range: [0, 1], convert: PLAIN };
  // Without storage, the initial pressure is only a guess that the first step forgets.
  const frames = [
    frame,
    ...runs.flatMap(({ recording }, k) =>
      k === 0 || recording.setup.lineAxis !== undefined ? recording.frames.slice(field === "pressure" ? 1 : 0) : [],
    ),
  ];
  const [low = 0, high = 1] = extent(frames.flatMap((each) => extremesOf(each.fields[field])));
  if (field !== "pressure") {
    const convert = fractionUnit(high);
    const range = roundRange([0, Number(inUnit(high, convert).toPrecision(6)) || 1]);
    return { name: "mass fraction", unit: convert.label, range, convert };
  }
  const convert = pressureUnit(low, high);
  return {
    name: "pressure",
    unit: convert.label,
    range: roundRange([low, high].map((p) => inUnit(p, convert))),
    convert,
  };
}
