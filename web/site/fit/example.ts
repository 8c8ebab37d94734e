/** The synthetic flood that the page opens with: a run on fine cells with known curves, and seeded noise. */

import { edited } from "../../generated/editor.js";
import { open } from "../../generated/engine-full.js";
import { valueAt } from "../../src/plots/spec.ts";
import { caseOf } from "./case.ts";
import { EXAMPLE, TRUTH } from "./flood.ts";

const END_MINUTES = 390;
const EVERY_MINUTES = 3;
/** In mbar and mL. */
const NOISE = [2, 0.04];

export function exampleCsv(): string {
  const truth = Object.entries({ ...TRUTH, "mesh.subdivide": [32, 1, 1], "time.tolerance": 1e-5 }).map((entry) => [
    "set",
    ...entry,
  ]);
  const run = open(edited("", [...caseOf(EXAMPLE, "", 60 * END_MINUTES, []), ...truth]), []);
  while (!run.finished()) run.step();
  const series = [run.series("pressure_drop", ""), run.series("production", "oil")].map((pairs) => ({
    x: pairs.filter((_, k) => k % 2 === 0),
    y: pairs.filter((_, k) => k % 2 === 1),
  }));
  run.free();
  // Park and Miller's generator, and Box and Muller's normal numbers.
  let seed = 20_250;
  const uniform = (): number => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const normal = (): number => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const rows = Array.from({ length: END_MINUTES / EVERY_MINUTES }, (_, k) => {
    const minutes = (k + 1) * EVERY_MINUTES - 1;
    const [drop, oil] = series.map((each) => valueAt(each, 60 * minutes));
    return `${minutes},${(drop / 100 + NOISE[0] * normal()).toFixed(1)},${(oil * 1e6 + NOISE[1] * normal()).toFixed(2)}\n`;
  });
  return `Time (min),Pressure drop (mbar),Oil produced (mL)\n${rows.join("")}`;
}
