/** Starts a worker with the right build of the engine, and calls it. */

import { PermeateError } from "../error.ts";
import { type Build, FILES } from "../files.ts";
import type { Calls, Reply, Request } from "./protocol.ts";
import { spawn } from "./spawn.ts";

/** What the small engine answers for a case that only the full one can read. */
const OUTGROWN = Symbol();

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
    throw new PermeateError(`cannot load ${url}: ${PermeateError.from(cause).message}`, undefined, "system");
  }
}

function compile(url: URL): Promise<WebAssembly.Module> {
  const module = modules.get(url) ?? download(url);
  modules.set(url, module);
  return module;
}

/** Lessons are too small to gain from more. */
export function defaultThreads(): number {
  return Engine.canThread ? Math.min(4, navigator.hardwareConcurrency || 1) : 1;
}

export class Engine {
  static readonly canThread: boolean = globalThis.crossOriginIsolated === true && !!FILES.small.threaded;
  readonly threads: number;
  #build = FILES.small;
  #worker = spawn(FILES.worker);
  #waiting: { resolve(value: unknown): void; reject(reason: unknown): void }[] = [];
  #started: Promise<unknown>;
  #lastCall: Promise<unknown> = Promise.resolve();
  #ending: { reason: unknown } | undefined;
  #ended = new AbortController();
  #hasAnswered = false;

  constructor(threads: number, build: Build = FILES.small) {
    this.#worker.addEventListener("message", ({ data }: MessageEvent<Reply>) => this.#answer(data));
    this.#worker.addEventListener("error", ({ message }) => {
      const hint = `cannot start ${FILES.worker.href.slice(0, 200)}; its host must allow this origin, and this page must allow workers`;
      this.end(new PermeateError(message && this.#hasAnswered ? `the simulator stopped: ${message}` : hint, undefined, "system"));
    });
    this.threads = threads;
    this.#started = this.#load(build);
    // Each call reports a failed start; an engine that is never called has nobody to tell.
    this.#started.catch(() => undefined);
  }

  get ended(): boolean {
    return this.#ended.signal.aborted;
  }

  /** Calls go one at a time, so that one which the full engine has to repeat keeps its place. */
  call<M extends keyof Calls>(method: M, ...parameters: Parameters<Calls[M]>): Promise<ReturnType<Calls[M]>> {
    const attempt = async (): Promise<unknown> => {
      await this.#started;
      const value = await this.#send({ method, parameters });
      if (value !== OUTGROWN) return value;
      this.grow();
      return attempt();
    };
    return (this.#lastCall = this.#lastCall.then(attempt, attempt)) as Promise<ReturnType<Calls[M]>>;
  }

  /** Has later runs open in the full engine. */
  grow(): void {
    if (this.#build !== FILES.full) this.#started = this.#load(FILES.full);
  }

  /** Ends the worker and its threads. Calls that are waiting, and later ones, reject with `reason`. */
  end(reason: unknown = new PermeateError("the simulator was stopped", undefined, "system")): void {
    this.#ending ??= { reason };
    this.#ended.abort();
    this.#worker.terminate();
    for (const call of this.#waiting.splice(0)) call.reject(reason);
  }

  #load(build: Build): Promise<unknown> {
    this.#build = build;
    const binary = (this.threads > 1 && build.threaded) || build.plain;
    return new Promise((resolve, reject) => {
      this.#ended.signal.addEventListener("abort", () => reject(this.#ending?.reason));
      compile(binary)
        .then((module) => this.#send({ method: "start", parameters: [build.script.href, module, this.threads] }))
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
    this.#hasAnswered = true;
    if ("isOutgrown" in reply) return this.#waiting.shift()?.resolve(OUTGROWN);
    if ("value" in reply) return this.#waiting.shift()?.resolve(reply.value);
    const error = PermeateError.of(reply.fault);
    if (reply.fault.fatal) this.end(error);
    else this.#waiting.shift()?.reject(error);
  }
}
