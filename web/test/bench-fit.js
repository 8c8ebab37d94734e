/** The seconds that `fit.html` takes for a case, on one thread. */

import { extent, median } from "d3-array";
import { press, start } from "./harness.js";

const ROUNDS = 5;
const site = await start();
/** @type {number[][]} */
const [first, all] = [[], []];
for (let round = 0; round < ROUNDS; round++) {
  const page = await site.open(`${site.plain}fit.html`);
  await page.locator("input[type=file]").setInputFiles(process.argv[2]);
  await page.getByRole("textbox", { name: "The case" }).waitFor();
  const started = performance.now();
  await press(page, "Fit");
  await page.locator('[data-first-optimum]:not([data-first-optimum=""])').waitFor();
  first.push((performance.now() - started) / 1e3);
  await page.getByRole("status").getByText("Done").waitFor();
  all.push((performance.now() - started) / 1e3);
  await page.close();
}
/** @type {(values: number[]) => string} */
const spread = (values) =>
  `${median(values)?.toFixed(1)} (${extent(values)
    .map((end) => end?.toFixed(1))
    .join(" to ")})`;
console.log(`In the browser, the first optimum: ${spread(first)} s. All starts: ${spread(all)} s`);
await site.stop();
