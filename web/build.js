/** Bundles the package and writes the site, into `dist`. The engines come from `cargo xtask web`. */

import { execFile, execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { rgb } from "d3-color";
import { interpolateCividis, interpolateMagma, interpolateViridis } from "d3-scale-chromatic";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL(".", import.meta.url)));
// Debian 12 has Node.js 18, which lacks this.
// oxlint-disable-next-line no-extend-native
Array.prototype.toSorted ??= /** @this {unknown[]} */ function (order) {
  // oxlint-disable-next-line unicorn/no-array-sort
  return [...this].sort(order);
};
rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");

const engines = ["engine", "engine-full", "fitter"];
for (const name of [...engines, "editor", "readers"])
  copyFileSync(`generated/${name}_unshared.wasm`, `dist/${name}.wasm`);
for (const name of engines) copyFileSync(`generated/${name}_bg.wasm`, `dist/${name}-threads.wasm`);

const features = [
  "threads",
  "simd",
  "bulk-memory",
  "sign-ext",
  "nontrapping-float-to-int",
  "reference-types",
  "multivalue",
].map((name) => `--enable-${name}`);
// Functions of like names are alike, and compress better side by side. The other engines are too large to wait for.
const shrink = [
  "node_modules/binaryen/bin/wasm-opt",
  "-O2",
  "--reorder-functions-by-name",
  "--strip-debug",
  "--strip-producers",
  ...features,
];
const firstDownloads = process.argv.includes("--debug")
  ? []
  : ["dist/engine.wasm", "dist/engine-threads.wasm", "dist/editor.wasm"];
await Promise.all(firstDownloads.map((file) => promisify(execFile)(process.execPath, [...shrink, file, "-o", file])));
const sizes = Object.fromEntries([...engines, "readers"].map((name) => [name, statSync(`dist/${name}.wasm`).size]));

/** @type {(scale: (share: number) => string) => number[][]} A page needs only samples, and not the library. */
const stops = (scale) => Array.from({ length: 18 }, (_, k) => rgb(scale(k / 17))).map(({ r, g, b }) => [r, g, b]);
const scales = {
  saturation: stops(interpolateViridis),
  pressure: stops(interpolateMagma),
  rock: stops(interpolateCividis),
};

/** @type {import("esbuild").BuildOptions} */
const common = {
  absWorkingDir: process.cwd(),
  bundle: true,
  format: "esm",
  // The oldest that have CSS's `light-dark()` and `:has()`, as docs/embedding.md says.
  target: ["chrome123", "firefox121", "safari17.5"],
  loader: { ".css": "text" },
  define: { SCALE_STOPS: JSON.stringify(scales), MODULE_BYTES: JSON.stringify(sizes) },
  logLevel: "warning",
};

/** @type {import("esbuild").Plugin} */
const oneCopyOfTheElement = {
  name: "one copy of the element",
  setup: (bundler) =>
    bundler.onResolve({ filter: /src\/permeate\.ts$/ }, () => ({ path: "./permeate.js", external: true })),
};

const cases = readdirSync("../cases")
  .flatMap((file) => file.match(/^(.+)\.toml$/)?.[1] ?? [])
  .toSorted();

/** @type {import("esbuild").Plugin} */
const addressesOfCases = {
  name: "addresses of cases",
  setup(bundler) {
    const addresses = cases.map((name) => `"${name}": new URL("./cases/${name}.json", import.meta.url)`);
    bundler.onResolve({ filter: /^built-in:cases$/ }, ({ path }) => ({ path, namespace: "built-in" }));
    bundler.onLoad({ filter: /./, namespace: "built-in" }, () => ({
      contents: `export default { ${addresses.join(", ")} };`,
    }));
  },
};

/** @type {import("esbuild").Plugin} */
const packedFiles = {
  name: "packed files",
  setup: (bundler) => bundler.onResolve({ filter: /\/files\.ts$/ }, () => ({ path: resolve("site/offline/files.ts") })),
};

// Each file stands alone, so that other bundlers can copy it as it is.
const entryPoints = {
  permeate: "src/permeate.ts",
  prose: "src/prose.ts",
  authoring: "src/authoring/index.ts",
  worker: "src/engine/worker.ts",
  engine: "generated/engine.js",
  readers: "generated/readers.js",
  "engine-full": "generated/engine-full.js",
  fitter: "generated/fitter.js",
  fit: "site/fit/main.ts",
};
/** @type {import("esbuild").BuildOptions} */
const small = { minify: true, legalComments: "none" };
const { metafile } = await build({
  ...common,
  ...small,
  entryPoints,
  outdir: "dist",
  metafile: true,
  plugins: [addressesOfCases],
});
const offline = await build({
  ...common,
  ...small,
  entryPoints: ["site/offline/main.ts"],
  write: false,
  plugins: [packedFiles],
});
await build({
  ...common,
  entryPoints: ["site/shared.ts"],
  outdir: "dist",
  minify: true,
  plugins: [oneCopyOfTheElement],
});
const font = "node_modules/@fontsource/stix-two-math";
copyFileSync(`${font}/files/stix-two-math-latin-400-normal.woff2`, "dist/maths.woff2");

const bundled = new Set([
  ...Object.keys(metafile.inputs).flatMap((path) => path.match(/^node_modules\/[^/]+/) ?? []),
  font,
]);
const licences = [...bundled].map((folder) => {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${folder.split("/").at(-1)}\n\n${readFileSync(`${folder}/${file}`, "utf8")}`;
});
const own = ["MIT", "APACHE"].map(
  (name) => `permeate, under either licence\n\n${readFileSync(`../LICENSE-${name}`, "utf8")}`,
);
writeFileSync("dist/licences.txt", [...own, ...licences].join(`\n${"-".repeat(72)}\n\n`));

execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.types.json"], { stdio: "inherit" });

const writer = "./generated/write-site.js";
// The engine draws the thumbnails, and expects to find itself in a worker.
const banner = { js: "const self = new EventTarget();" };
await build({
  ...common,
  entryPoints: ["site/write.ts"],
  outfile: writer,
  platform: "node",
  target: "node18",
  packages: "external",
  banner,
});
await (await import(writer)).writeSite("dist", cases, offline.outputFiles?.[0].text);
console.log("The site is in web/dist");
