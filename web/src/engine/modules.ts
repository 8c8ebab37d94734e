/** Downloads WebAssembly, and makes the memory that it runs in. */

import { PermeateError } from "../error.ts";

/** Of 64 KiB. The first hold a module's stack and data, and the limit is that which it was linked with. */
const PAGES = { initial: 32, maximum: 16_384 };

interface Download {
  module: Promise<WebAssembly.Module>;
  /** Those that are told how many bytes have come. */
  watchers: Set<(bytes: number) => void>;
}

/** Compiled once for the page, so that later workers start warm. */
const downloads = new Map<URL, Download>();

async function download(url: URL, watchers: Download["watchers"]): Promise<WebAssembly.Module> {
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    let bytes = 0;
    const counter = new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, controller) {
        bytes += chunk.length;
        for (const watcher of watchers) watcher(bytes);
        controller.enqueue(chunk);
      },
    });
    // Streaming insists on a content type that not every host sends.
    const headers = { "Content-Type": "application/wasm" };
    return await WebAssembly.compileStreaming(new Response(response.body?.pipeThrough(counter), { headers }));
  } catch (cause) {
    downloads.delete(url);
    throw new PermeateError(`cannot load ${url}: ${PermeateError.from(cause).message}`, undefined, "system");
  }
}

export async function compile(
  url: URL,
  watcher: (bytes: number) => void = () => undefined,
): Promise<WebAssembly.Module> {
  const watchers = downloads.get(url)?.watchers ?? new Set();
  const module = downloads.get(url)?.module ?? download(url, watchers);
  downloads.set(url, { module, watchers: watchers.add(watcher) });
  return module.finally(() => watchers.delete(watcher));
}

export function newMemory(shared: boolean): WebAssembly.Memory {
  return new WebAssembly.Memory({ ...PAGES, shared });
}
