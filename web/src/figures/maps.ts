/** The figures of a plane of cells, or of slices through a block. */

import { extent, mean } from "d3-array";
import type { Setup } from "../engine/protocol.ts";
import { AXES, MILLIDARCY, duration, fieldName, figure, inUnit } from "../format.ts";
import type { MapSpec } from "../plots/spec.ts";
import { marksOn } from "./marks.ts";
import { type Scene, edgeShares, fieldAxis, lengthAxis, middle } from "./scene.ts";

export function isPlane({ grid, lineAxis }: Setup): boolean {
  return lineAxis === undefined && grid.counts.includes(1);
}

/** Across the page, up it, and out of it. Gravity points along the page's height. */
export function viewAxes({ grid: { counts }, gravity }: Setup): number[] {
  const longest = [0, 1, 2].toSorted((a, b) => counts[b] - counts[a]);
  const axes = counts[longest[2]] === 1 ? [...longest.slice(0, 2).toSorted(), longest[2]] : longest;
  const pull = (axis: number): number => (counts[axis] > 1 ? Math.abs(gravity[axis]) : 0);
  const up = axes.reduce((best, axis) => (pull(axis) > pull(best) ? axis : best), axes[1]);
  const [across, out] = axes.filter((axis) => axis !== up);
  return [across, up, out];
}

export function cutLayer({ recording, cuts }: Scene, axis: number): { index: number; at: number; label: string } {
  const [
    count,
    {
      range: [low, high],
      unit,
      size,
    },
  ] = [recording.setup.grid.counts[axis], lengthAxis(recording.setup, axis)];
  const index = Math.min(count - 1, Math.floor(cuts[axis] * count));
  const at = middle(recording.setup.grid.edges[axis], index) / size;
  return { index, at, label: `${AXES[axis]} = ${figure(Math.abs(at) < 1e-9 * (high - low) ? 0 : at)} ${unit}` };
}

type Colour = MapSpec["colour"];

function slice(
  scene: Scene,
  id: string,
  axes: number[],
  name: string,
  colour: Colour,
  value: (cell: number) => number,
): MapSpec {
  const { setup } = scene.recording;
  const [[across, up, out], { voxels, grid }] = [axes, setup];
  const [width, layer] = [grid.counts[across], cutLayer(scene, out)];
  const values = new Float64Array(width * grid.counts[up]).fill(NaN);
  for (let cell = 0; 3 * cell < voxels.length; cell++) {
    if (voxels[3 * cell + out] === layer.index)
      values[voxels[3 * cell + up] * width + voxels[3 * cell + across]] = value(cell);
  }
  const [low, high, average] = [...extent(values), mean(values)].map((v = NaN) => figure(Math.abs(v) < 1e-6 ? 0 : v));
  const unit = colour.unit ? ` ${colour.unit}` : "";
  const when = colour.scale === "rock" ? "It" : `At ${duration(scene.frame.time)} it`;
  return {
    id,
    title: isPlane(setup) ? name : `${name}, at ${layer.label}`,
    summary:
      low === high
        ? `${when} is ${low}${unit} everywhere.`
        : `${when} ranges from ${low} to ${high}${unit}, with a mean of ${average}.`,
    x: lengthAxis(setup, across),
    y: lengthAxis(setup, up),
    guide: isPlane(setup) ? undefined : cutLayer(scene, across).at,
    marks: marksOn(setup, axes, layer.index),
    edges: [edgeShares(setup, across), edgeShares(setup, up)],
    width,
    values,
    colour,
  };
}

export function fieldMap(scene: Scene, id: string, axes: number[]): MapSpec {
  const [axis, values] = [fieldAxis(scene), scene.frame.fields[scene.field]];
  const colour: Colour = { ...axis, scale: scene.field === "pressure" ? "pressure" : "saturation" };
  return slice(scene, id, axes, fieldName(scene.field), colour, (cell) => inUnit(values[cell], axis.convert));
}

export function rockMap(scene: Scene, axes: number[]): MapSpec {
  const { permeability } = scene.recording.setup;
  const [low = 1, high = 1] = extent(permeability, (k) => k / MILLIDARCY || undefined);
  // At least two decades, so that the bar always has labels.
  const margin = Math.max(1, Math.sqrt((101 * low) / high));
  const colour: Colour = {
    name: "permeability",
    unit: "mD",
    range: [low / margin, high * margin],
    scale: "rock",
    logarithmic: true,
  };
  return slice(scene, "rock", axes, "Permeability", colour, (cell) => permeability[cell] / MILLIDARCY);
}
