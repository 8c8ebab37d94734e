/** Painted rock, kept as `[[region]]` boxes named `paint-N`, so that it goes wherever the case does. */

import { max } from "d3-array";
import type { Grid } from "../engine/protocol.ts";
import { type Edit, type Table, isPaint, isTable, tablesOf } from "../values.ts";

/** What a phase has if the case gives it no such law. */
const ABSENT: Table = { residual: 0, capillary: { model: "table", saturation: [0, 1], values: [0, 0] } };

/** Cells from the first pair of indices up to, but not including, the second. */
type Rectangle = [left: number, bottom: number, right: number, top: number];

export function isPainted(values: Table | undefined): boolean {
  return tablesOf(values?.region).some(isPaint);
}

export function clearing(values: Table | undefined): Edit[] {
  return tablesOf(values?.region)
    .filter(isPaint)
    .map(({ name }) => ["set", `region.${name}`, undefined]);
}

/** The phases' own curves, wherever a region has replaced them. Without these, open rock in a seal would still seal. */
export function ownCurves({ region, phase }: Table): Table {
  const isReplaced = (law: string, name: string): boolean =>
    tablesOf(region).some(({ [law]: laws }) => isTable(laws) && name in laws);
  const laws = ["residual", "relperm", "capillary"].map((law): [string, Table] => {
    const replaced = tablesOf(phase).filter(({ name }) => isReplaced(law, String(name)));
    return [law, Object.fromEntries(replaced.map((own) => [own.name, own[law] ?? ABSENT[law]]))];
  });
  return Object.fromEntries(laws.filter(([, ofPhases]) => Object.keys(ofPhases).length > 0));
}

/** `cells` are numbered along the first of `axes`, then the second. `rock` has the keys of a region. */
export function painting(values: Table, grid: Grid, axes: number[], cells: Set<number>, rock: Table): Edit[] {
  const corner = (...indices: number[]): number[] =>
    grid.edges.map((edges, axis) => Number(edges[indices[axes.indexOf(axis)]].toPrecision(7)));
  const last = max(tablesOf(values.region).filter(isPaint), ({ name }) => Number(String(name).split("-")[1])) ?? 0;
  return rectangles(cells, grid.counts[axes[0]]).map(([left, bottom, right, top], k) => {
    const box = { min: corner(left, bottom, 0), max: corner(right, top, grid.counts[axes[2]]) };
    return ["push", "region", { name: `paint-${last + k + 1}`, box, ...rock }];
  });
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
