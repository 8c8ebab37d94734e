/** A picture for each lesson's card, computed by the engine itself. */

import { max, min } from "d3-array";
import { rgb } from "d3-color";
import { interpolateViridis } from "d3-scale-chromatic";
import { PNG } from "pngjs";
import { open } from "../generated/engine-full.js";
import type { Setup } from "../src/engine/protocol.ts";
import { viewAxes } from "../src/figures/maps.ts";
import { defaultField } from "../src/figures/scene.ts";

function curve(values: Float64Array): string {
  const [low = 0, high = 1] = [min(values), max(values)];
  const points = Array.from(
    values,
    (value, k) =>
      `${((200 * k) / (values.length - 1)).toFixed(1)},${(92 - (78 * (value - low)) / (high - low)).toFixed(1)}`,
  );
  return `<rect width="200" height="100" fill="#440154"/><polygon points="0,100 ${points.join(" ")} 200,100" fill="#21918c"/>
<polyline points="${points.join(" ")}" fill="none" stroke="#fde725" stroke-width="2"/>`;
}

function map(setup: Setup, voxels: Uint32Array, values: Float64Array): string {
  const [[across, up, out], { counts }] = [viewAxes(setup), setup.grid];
  const image = new PNG({ width: counts[across], height: counts[up] });
  values.forEach((value, cell) => {
    const [i, j, k] = [across, up, out].map((axis) => voxels[3 * cell + axis]);
    const { r, g, b } = rgb(interpolateViridis(value));
    if (k === counts[out] >> 1) image.data.set([r, g, b, 255], 4 * ((counts[up] - 1 - j) * counts[across] + i));
  });
  const address = `data:image/png;base64,${PNG.sync.write(image).toString("base64")}`;
  return `<image width="200" height="100" preserveAspectRatio="none" href="${address}"/>`;
}

export function thumbnail(text: string, moment = 0.9): string {
  const run = open(text, []);
  const setup: Setup = run.setup();
  while (!run.finished() && run.row()[0] < setup.end * moment) run.step();
  const values = run.field(defaultField(setup));
  const drawing = setup.lineAxis === undefined ? map(setup, run.voxels(), values) : curve(values);
  run.free();
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 200 100">${drawing}</svg>`;
}
