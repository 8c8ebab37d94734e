/** Painted rock, kept as `[[region]]` boxes at the end of the case so that it goes wherever the case does. */

import type { Grid } from "../engine/protocol.ts";

const MARK = "\n# Painted rock\n";

/** Cells from the first pair of indices up to, but not including, the second. */
type Rectangle = [left: number, bottom: number, right: number, top: number];

export function isPainted(text: string): boolean {
  return text.includes(MARK);
}

/** Removes only what painting wrote: whatever was typed after it stays. */
export function unpainted(text: string): string {
  const at = text.indexOf(MARK);
  if (at < 0) return text;
  const rest = text.slice(at + MARK.length).replaceAll(/\[\[region\]\]\nbox = .*\npermeability = .*\n/g, "");
  return text.slice(0, at) + rest;
}

/** `cells` are numbered along the first of `axes`, then the second. */
export function painted(text: string, grid: Grid, axes: number[], cells: Set<number>, permeability: number): string {
  const corner = (across: number, up: number, depth: number): string => {
    const index = (axis: number): number => [across, up, depth][axes.indexOf(axis)];
    const at = grid.edges.map((edges, axis) => Number(edges[index(axis)].toPrecision(7)));
    return `[${at.join(", ")}]`;
  };
  const regions = rectangles(cells, grid.counts[axes[0]]).map(([left, bottom, right, top]) => {
    const box = `{ min = ${corner(left, bottom, 0)}, max = ${corner(right, top, grid.counts[axes[2]])} }`;
    return `[[region]]\nbox = ${box}\npermeability = ${permeability.toExponential(1)}\n`;
  });
  return `${text.trimEnd()}\n${isPainted(text) ? "" : MARK}${regions.join("")}`;
}

function rectangles(cells: Set<number>, width: number): Rectangle[] {
  const left = new Set(cells);
  const found: Rectangle[] = [];
  for (const first of Uint32Array.from(cells).toSorted()) {
    if (!left.has(first)) continue;
    const row = [first];
    while ((first + row.length) % width > 0 && left.has(first + row.length)) row.push(first + row.length);
    let height = 0;
    for (; row.every((cell) => left.has(cell + height * width)); height++) {
      for (const cell of row) left.delete(cell + height * width);
    }
    const [x, y] = [first % width, Math.floor(first / width)];
    found.push([x, y, x + row.length, y + height]);
  }
  return found;
}
