/** Starts a worker with the right build of the engine, and calls it. */

import { PermeateError } from "../error.ts";
import { type Build, FILES } from "../files.ts";
import { compile } from "./modules.ts";
import type { Calls, Reply, Request } from "./protocol.ts";
import { spawn } from "./spawn.ts";

/** Lessons are too small to gain from more. */
export function defaultThreads(): number {
  return Engine.canThread ? Math.min(4, navigator.hardwareConcurrency || 1) : 1;
}

export class Engine {
  /** WebKitGTK has no shared memory even on an isolated page. */
  static readonly canThread: boolean =
    globalThis.crossOriginIsolated === true && "SharedArrayBuffer" in globalThis && !!FILES.small.threaded;
  readonly threads: number;
  /** The share of its build that has been downloaded, until all has. */
  downloaded: number | undefined;
  readonly #onDownload: () => void;
  #build = FILES.small;
  #worker = spawn(FILES.worker);
  #waiting: { resolve(value: unknown): void; reject(reason: unknown): void }[] = [];
  #started: Promise<unknown>;
  #ending: { reason: unknown } | undefined;
  #ended = new AbortController();
  #hasAnswered = false;

  constructor(threads: number, build: Build = FILES.small, onDownload: () => void = () => undefined) {
    this.#onDownload = onDownload;
    this.#worker.addEventListener("message", ({ data }: MessageEvent<Reply>) => this.#answer(data));
    this.#worker.addEventListener("error", ({ message }) => {
      const hint = `cannot start ${FILES.worker.href.slice(0, 200)}; its host must allow this origin, and this page must allow workers`;
      this.end(
        new PermeateError(
          message && this.#hasAnswered ? `the simulator stopped: ${message}` : hint,
          undefined,
          "system",
        ),
      );
    });
    this.threads = threads;
    this.#started = this.#load(build);
    // Each call reports a failed start; an engine that is never called has nobody to tell.
    this.#started.catch(() => undefined);
  }

  get ended(): boolean {
    return this.#ended.signal.aborted;
  }

  async call<M extends keyof Calls>(method: M, ...parameters: Parameters<Calls[M]>): Promise<ReturnType<Calls[M]>> {
    await this.#started;
    return this.#send({ method, parameters }) as Promise<ReturnType<Calls[M]>>;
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
    const tell = (bytes?: number): void => {
      this.downloaded = bytes && build.bytes && Math.min(1, bytes / build.bytes);
      this.#onDownload();
    };
    return new Promise((resolve, reject) => {
      this.#ended.signal.addEventListener("abort", () => reject(this.#ending?.reason));
      compile(binary, tell)
        .finally(tell)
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
    if ("value" in reply) return this.#waiting.shift()?.resolve(reply.value);
    const error = PermeateError.of(reply.fault);
    if (reply.fault.fatal) this.end(error);
    else this.#waiting.shift()?.reject(error);
  }
}
