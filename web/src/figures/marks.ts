/** Where wells, inlets and seals lie on a slice. */

import { least, mean } from "d3-array";
import type { Mark, Setup } from "../engine/protocol.ts";
import type { MapMark, Range } from "../plots/spec.ts";

/** The side of a cell that faces along a direction of the page. */
function side([i, j]: Range, [across, up]: Range): [Range, Range] {
  const corner = (far: number): Range => [i + (across ? Number(across > 0) : far), j + (up ? Number(up > 0) : far)];
  return [corner(0), corner(1)];
}

const DIRECTIONS: Range[] = [
  [1, 0],
  [-1, 0],
  [0, 1],
  [0, -1],
];

function onSlice(
  { role, cells, sides }: Mark,
  { voxels }: Setup,
  [across, up, out]: number[],
  layer: number,
): MapMark[] {
  const cut = cells.flatMap((cell, k) => {
    const facing = (axis: number): number => (Math.abs(sides[k]) === axis + 1 ? Math.sign(sides[k]) : 0);
    const isSeen = voxels[3 * cell + out] === layer && !facing(out);
    return isSeen
      ? [
          {
            place: [voxels[3 * cell + across], voxels[3 * cell + up]] as Range,
            facing: [facing(across), facing(up)] as Range,
          },
        ]
      : [];
  });
  const middle = [0, 1].map((k) => mean(cut, ({ place }) => place[k]) ?? 0);
  const central = least(cut, ({ place: [i, j] }) => Math.hypot(i - middle[0], j - middle[1]));
  if (!central) return [];
  const at: Range = [central.place[0] + 0.5, central.place[1] + 0.5];
  if (sides[0])
    return [{ label: role, shape: "edge", at, segments: cut.map(({ place, facing }) => side(place, facing)) }];
  const held = new Set(cut.map(({ place }) => String(place)));
  const outline = cut.flatMap(({ place: [i, j] }) =>
    DIRECTIONS.filter(([di, dj]) => !held.has(`${i + di},${j + dj}`)).map((way) => side([i, j], way)),
  );
  const shape = role === "injector" || role === "producer" ? role : "outline";
  return [{ label: role, shape, at, segments: shape === "outline" || cut.length > 4 ? outline : [] }];
}

const known = new WeakMap<Setup, Map<string, MapMark[]>>();

/** `axes` are those across the page, up it and out of it. */
export function marksOn(setup: Setup, axes: number[], layer: number): MapMark[] {
  const [slices, key] = [known.get(setup) ?? new Map<string, MapMark[]>(), `${axes} ${layer}`];
  const marks = slices.get(key) ?? setup.marks.flatMap((mark) => onSlice(mark, setup, axes, layer));
  known.set(setup, slices.set(key, marks));
  return marks;
}
