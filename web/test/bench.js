/** The browser's speed and size, beside the release build of the command. Each time is a median, with its range. */

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { extent, median } from "d3-array";
import { caseText, start } from "./harness.js";

const ROUNDS = 7;
const site = await start();
const page = await site.open(`${site.isolated}play.html`);

/** @type {(text: string, threads: number) => Promise<{ seconds: number, solver: number, steps: number }>} */
const inBrowser = (text, threads) =>
  page.evaluate(async ([source, count, script]) => {
    const { simulate } = await import(script);
    // A first call starts this many threads, so that the second measures the run alone.
    await simulate(source.replace(/^end = .*/m, "end = 1"), { threads: count });
    const started = performance.now();
    const { summary } = await simulate(source, { threads: count });
    return { seconds: (performance.now() - started) / 1e3, solver: summary.wall_seconds, steps: summary.steps };
  }, /** @type {[string, number, string]} */ ([text, threads, "./permeate.js"]));

/** @type {(text: string) => number} */
const natively = (text) => Object.values(site.native(text).summary.timings).reduce((sum, seconds) => sum + seconds);

const [line, plane] = [caseText("buckley-leverett"), caseText("viscous-fingering").replace("120, 60", "100, 100")];
/** @type {Record<string, number[]>} */
const figures = {};
for (let round = 0; round < ROUNDS; round++) {
  const [flood, again] = [await inBrowser(line, 1), await inBrowser(line, 1)];
  const [one, two] = [await inBrowser(plane, 1), await inBrowser(plane, 2)];
  for (const [name, value] of Object.entries({
    "Buckley-Leverett, 500 cells, ms": 1e3 * flood.seconds,
    "the same again in that worker, as a slider does, ms": 1e3 * again.seconds,
    "its solver's time over native": flood.solver / natively(line),
    "100 × 100 fingering, steps a second": one.steps / one.seconds,
    "its solver's time over native, one thread": one.solver / natively(plane),
    "its speed-up from a second thread": one.seconds / two.seconds,
  }))
    (figures[name] ??= []).push(value);
}
for (const [name, values] of Object.entries(figures)) {
  const [middle, least, most] = [median(values), ...extent(values)].map((value) => value?.toPrecision(3));
  console.log(`${name}: ${middle} (${least} to ${most})`);
}

const size = (name) => gzipSync(readFileSync(new URL(`../dist/${name}`, import.meta.url))).length;
for (const engine of ["engine", "engine-threads"]) {
  const files = [
    "buckley-leverett.html",
    "site.css",
    "permeate.js",
    "worker.js",
    "engine.js",
    `${engine}.wasm`,
    "editor.wasm",
    "cases/buckley-leverett.json",
  ];
  const bytes = files.reduce((sum, name) => sum + size(name), 0);
  console.log(
    `kB gzipped before the first plot, with ${engine}: ${Math.round(bytes / 1e3)}, and with its font: ${Math.round((bytes + size("lesson-maths.woff2")) / 1e3)}`,
  );
}
await site.stop();
