/** Starts a worker with the right build of the engine, and calls it. */

import { PermeateError } from "../error.ts";
import type { Calls, Reply, Request } from "./protocol.ts";

// Spelt out in this form, so that bundlers find the files and copy them.
const WORKER = new URL("./worker.js", import.meta.url);
const PLAIN = [new URL("./engine.js", import.meta.url), new URL("./engine.wasm", import.meta.url)];
const THREADED = [new URL("./engine-threads.js", import.meta.url), new URL("./engine-threads.wasm", import.meta.url)];

/** For the cases that those two leave out to stay small. */
const FULL = [new URL("./engine-full.js", import.meta.url), new URL("./engine-full.wasm", import.meta.url)];
const READERS = [new URL("./readers.js", import.meta.url), new URL("./readers.wasm", import.meta.url)];

/** Compiled once for the page, so that later workers start warm. */
const modules = new Map<URL, Promise<WebAssembly.Module>>();

async function download(url: URL): Promise<WebAssembly.Module> {
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    // Streaming insists on a content type that not every host sends.
    const headers = { "Content-Type": "application/wasm" };
    return await WebAssembly.compileStreaming(new Response(response.body, { headers }));
  } catch (cause) {
    modules.delete(url);
    throw new PermeateError(`cannot load ${url}: ${PermeateError.from(cause).message}`);
  }
}

function compile(url: URL): Promise<WebAssembly.Module> {
  const module = modules.get(url) ?? download(url);
  modules.set(url, module);
  return module;
}

/** A worker's own script must share the page's origin, but what it imports need not. */
let sameOriginScript: string | undefined;

function spawn(): Worker {
  sameOriginScript ??=
    WORKER.origin === location.origin
      ? WORKER.href
      : URL.createObjectURL(new Blob([`import ${JSON.stringify(WORKER.href)};`], { type: "text/javascript" }));
  return new Worker(sameOriginScript, { type: "module", name: "permeate" });
}

/** Lessons are too small to gain from more. */
export function defaultThreads(): number {
  return Engine.canThread ? Math.min(4, navigator.hardwareConcurrency || 1) : 1;
}

export class Engine {
  static readonly canThread: boolean = globalThis.crossOriginIsolated === true;
  #threads = 1;
  #build = PLAIN;
  #worker = spawn();
  #waiting: { resolve(value: unknown): void; reject(reason: unknown): void }[] = [];
  #started: Promise<unknown>;
  #ending: { reason: unknown } | undefined;
  #ended = new AbortController();

  constructor(threads: number | "readers") {
    this.#worker.addEventListener("message", ({ data }: MessageEvent<Reply>) => this.#answer(data));
    this.#worker.addEventListener("error", ({ message }) => {
      const hint = `cannot start ${WORKER}; its host must allow this origin, and this page must allow workers`;
      this.end(new PermeateError(message ? `the simulator stopped: ${message}` : hint));
    });
    this.#started = threads === "readers" ? this.#load(READERS, 1) : this.#load(threads > 1 ? THREADED : PLAIN, threads);
    // Each call reports a failed start; an engine that is never called has nobody to tell.
    this.#started.catch(() => undefined);
  }

  get threads(): number {
    return this.#threads;
  }

  get ended(): boolean {
    return this.#ended.signal.aborted;
  }

  async call<M extends keyof Calls>(method: M, ...parameters: Parameters<Calls[M]>): Promise<ReturnType<Calls[M]>> {
    await this.#started;
    return (await this.#send({ method, parameters })) as ReturnType<Calls[M]>;
  }

  /** Has later runs open in the full engine. */
  grow(): void {
    if (this.#build !== FULL) this.#started = this.#load(FULL, 1);
  }

  /** Ends the worker and its threads. Calls that are waiting, and later ones, reject with `reason`. */
  end(reason: unknown = new PermeateError("the simulator was stopped")): void {
    this.#ending ??= { reason };
    this.#ended.abort();
    this.#worker.terminate();
    for (const call of this.#waiting.splice(0)) call.reject(reason);
  }

  #load(build: URL[], threads: number): Promise<unknown> {
    const [script, binary] = build;
    [this.#build, this.#threads] = [build, threads];
    return new Promise((resolve, reject) => {
      this.#ended.signal.addEventListener("abort", () => reject(this.#ending?.reason));
      compile(binary)
        .then((module) => this.#send({ method: "start", parameters: [script.href, module, threads] }))
        .then(resolve, (cause) => this.end(PermeateError.from(cause)));
    });
  }

  #send(request: Request): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.#ending) return reject(this.#ending.reason);
      this.#waiting.push({ resolve, reject });
      this.#worker.postMessage(request, []);
    });
  }

  #answer(reply: Reply): void {
    if ("value" in reply) return this.#waiting.shift()?.resolve(reply.value);
    const error = new PermeateError(reply.problem.message, reply.problem.line);
    if (reply.problem.fatal) this.end(error);
    else this.#waiting.shift()?.reject(error);
  }
}
