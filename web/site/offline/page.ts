/** `offline.html`: the element with all that it would fetch. `src/ui/take-away.ts` puts a case into a copy of it. */

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { escaped } from "../../src/format.ts";

const PACKED = [
  "worker.js",
  "engine-full.js",
  "engine-full.wasm",
  "editor.wasm",
  "prose.js",
  "authoring.js",
  "maths.woff2",
];

export function offlinePage(folder: string, script: string): string {
  // Either would end the script's element early, or keep it from ending.
  if (/<\/script|<!--[^]*<script/i.test(script)) throw new Error("the offline script cannot stand in a page");
  const packed = (name: string): string =>
    `<script type="application/gzip" id="${name}">${gzipSync(readFileSync(`${folder}/${name}`), { level: 9 }).toString("base64")}</script>`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>permeate</title>
<link rel="icon" href="data:,">
<style>
:root { color-scheme: light dark; font: 14px system-ui, sans-serif; }
body { max-width: 1060px; margin: auto; padding: 8px; }
h1 { position: absolute; clip-path: inset(50%); margin: 0; }
footer { margin: 12px; }
pre { white-space: pre-wrap; overflow-wrap: anywhere; }
</style>
<script type="application/json" id="case">null</script>
<main><h1>permeate</h1><p id="waiting">This page needs scripts. If a course platform shows it without them, download it and open the file.</p></main>
<footer><details><summary>Made with permeate: licences</summary><pre>${escaped(readFileSync(`${folder}/licences.txt`, "utf8"))}</pre></details></footer>
${PACKED.map(packed).join("\n")}
<script type="module">${script}</script>
</html>
`;
}
