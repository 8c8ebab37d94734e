/** Stands in for `src/files.ts`, with the files that are packed into the page. */

import type { Files } from "../../src/files.ts";
import type { Offline } from "../../src/ui/take-away.ts";

export const content: Offline | null = JSON.parse(document.getElementById("case")?.textContent ?? "null");

function unpack(name: string): Promise<ArrayBuffer> {
  const bytes = Uint8Array.from(atob(document.getElementById(name)?.textContent ?? ""), (letter) =>
    letter.charCodeAt(0),
  );
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
}

function blob(bytes: BlobPart): URL {
  return new URL(URL.createObjectURL(new Blob([bytes])));
}

/** Without an origin, a worker cannot import a blob of its page's. */
async function script(name: string): Promise<URL> {
  return new URL(
    `data:text/javascript;charset=utf-8,${encodeURIComponent(new TextDecoder().decode(await unpack(name)))}`,
  );
}

const full = { script: await script("engine-full.js"), plain: blob(await unpack("engine-full.wasm")) };

export const FILES: Files = {
  worker: await script("worker.js"),
  small: full,
  full,
  editor: blob(await unpack("editor.wasm")),
  prose: await script("prose.js"),
  maths: blob(await unpack("maths.woff2")),
  authoring: await script("authoring.js"),
  cases: content?.builtIn ? { lender: blob(JSON.stringify({ text: content.builtIn, typeset: {} })) } : {},
};
