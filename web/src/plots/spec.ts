/** What a plot shows, apart from how it is drawn. Values are in the units of their axes. */

import type { ScaleName, Theme } from "./colours.ts";

export type Range = [number, number];

export interface Axis {
  name: string;
  unit?: string;
  range: Range;
}

export interface Line {
  label: string;
  /** Rising. */
  x: ArrayLike<number>;
  y: ArrayLike<number>;
  colour: number | "ink" | "muted";
  dashed?: boolean;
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
  /** A picture of the sample above the plot, as shares of a colour scale. */
  strip?: { scale: ScaleName; shares: ArrayLike<number> };
}

export interface MapSpec extends Spec {
  /** Cells across; `values` run from the bottom row up. */
  width: number;
  values: Float64Array;
  colour: Axis & { scale: ScaleName; logarithmic?: boolean };
  /** Where another slice crosses, along x. */
  guide?: number;
}

export function axisLabel({ name, unit }: Axis): string {
  return unit ? `${name} (${unit})` : name;
}

export function lineColour({ colour }: Line, theme: Theme): string {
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
