/** What a plot shows, apart from how it is drawn. Values are in the units of their axes. */

import { bisectLeft } from "d3-array";
import type { ScaleName, Theme } from "./colours.ts";

export type Range = [number, number];

export interface Axis {
  name: string;
  unit?: string;
  range: Range;
}

/** Lengths of ink and gap, in pixels. */
export const DASHES: number[][] = [[], [6, 4], [2, 3], [10, 3, 2, 3], [1, 6]];

export interface Line {
  label: string;
  /** Rising. */
  x: ArrayLike<number>;
  y: ArrayLike<number>;
  colour: number | "ink" | "muted";
  /** An index into `DASHES`, or points with no line between them. */
  dash?: number | "points";
}

interface Spec {
  /** A plot with the same id is redrawn in place. */
  id: string;
  title: string;
  /** The plot in words. */
  summary: string;
  x: Axis;
  y: Axis;
  /** It takes a row to itself. */
  wide?: boolean;
}

export interface ChartSpec extends Spec {
  lines: Line[];
  /** Tinted areas under the lines: between two curves, or over the whole height. */
  bands?: (Pick<Line, "x" | "colour"> & { low: number[]; high: number[] })[];
  /** A picture of the sample above the plot, as shares of a colour scale. */
  strip?: { scale: ScaleName; shares: ArrayLike<number>; edges: number[] };
}

export interface MapSpec extends Spec {
  /** Cells across; `values` run from the bottom row up. */
  width: number;
  values: Float64Array;
  /** Across and up, where the cells' faces lie, as shares of the map. */
  edges: number[][];
  colour: Axis & { scale: ScaleName; logarithmic?: boolean };
  /** Where another slice crosses, along x. */
  guide?: number;
  marks: MapMark[];
}

/** Its places are in cells from the bottom left corner. */
export interface MapMark {
  label: string;
  shape: "edge" | "outline" | "injector" | "producer";
  at: Range;
  segments: [from: Range, to: Range][];
}

/** Between a line's points, and NaN beyond them. */
export function valueAt({ x, y }: Pick<Line, "x" | "y">, at: number): number {
  const k = bisectLeft(x, at);
  if (x[k] === at) return y[k];
  // Rounding may leave a line just short of its axis's end.
  if (k === x.length && at - x[k - 1] <= 1e-6 * Math.abs(at)) return y[k - 1];
  return y[k - 1] + ((y[k] - y[k - 1]) * (at - x[k - 1])) / (x[k] - x[k - 1]);
}

/** A place in cells, as a share of the way along their edges. */
export function shareAt(edges: number[], cells: number): number {
  const cell = Math.min(edges.length - 2, Math.floor(cells));
  return edges[cell] + (cells - cell) * (edges[cell + 1] - edges[cell]);
}

export function axisLabel({ name, unit }: Axis): string {
  return unit ? `${name} (${unit})` : name;
}

export function lineColour({ colour }: Pick<Line, "colour">, theme: Theme): string {
  return typeof colour === "number" ? theme.series[colour % theme.series.length] : theme[colour];
}

/** A focusable picture. The arrow keys call `move` with a step across and a step up. */
export function makeSurface(move: (across: number, up: number) => void): HTMLElement {
  const surface = Object.assign(document.createElement("div"), { className: "surface", role: "img", tabIndex: 0 });
  const arrows: Record<string, Range> = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
  surface.addEventListener("keydown", (event) => {
    if (!(event.key in arrows)) return;
    event.preventDefault();
    const [[across, up], stride] = [arrows[event.key], event.shiftKey ? 5 : 1];
    move(across * stride, up * stride);
  });
  return surface;
}

/** Where a pointer is within an element, in the element's own pixels. A deck of slides scales those. */
export function pointerWithin({ clientX, clientY }: PointerEvent, element: HTMLElement): Range {
  const { left, top, width } = element.getBoundingClientRect();
  const scale = width / element.offsetWidth;
  return [(clientX - left) / scale, (clientY - top) / scale];
}
