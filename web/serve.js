/** Serves `dist` on loopback: `node serve.js [PORT]`. */

import { once } from "node:events";
import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import sirv from "sirv";

/** These headers give a page threads. */
export const ISOLATED = { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" };

/**
 * @param {number} port 0 picks a free one
 * @param {Record<string, string>} headers
 * @returns {Promise<{ server: import("node:http").Server, url: string }>}
 */
export async function serve(port, headers, folder = fileURLToPath(new URL("dist", import.meta.url))) {
  const files = sirv(folder, { dev: true });
  const server = createServer((request, response) => {
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
    files(request, response);
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return { server, url: `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}/` };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const headers = { ...ISOLATED, "Access-Control-Allow-Origin": "*" };
  const { url } = await serve(Number(process.argv[2] ?? 8080), headers).catch(() => serve(0, headers));
  console.log(`Serving the site at ${url} (Ctrl-C ends it)`);
}
