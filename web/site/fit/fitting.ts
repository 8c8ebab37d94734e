/** A fit in a worker, and the best that it has found so far. */

import { Engine } from "../../src/engine/client.ts";
import type { FitProgress } from "../../src/engine/protocol.ts";
import { PermeateError } from "../../src/error.ts";
import type { Result } from "./work.ts";

const FITTER = {
  script: new URL("./fitter.js", import.meta.url),
  plain: new URL("./fitter.wasm", import.meta.url),
  threaded: new URL("./fitter-threads.wasm", import.meta.url),
};
const MOST_THREADS = 8;
/** A picture takes a run of its own, so it is drawn no more often than this, and only for a gain of this share. */
const PICTURE_MILLISECONDS = 250;
const PICTURE_GAIN = 0.005;

/** After Stop, the runs under way get this long to end before the last picture has to do. */
const PATIENCE_MILLISECONDS = 4000;

export class Fitting {
  progress: FitProgress | undefined;
  error: PermeateError | undefined;
  isRunning = true;
  isStopped = false;
  /** Until the first start had ended, and until now. */
  seconds: { first?: number; all: number } = { all: 0 };
  readonly #engine = new Engine(
    Engine.canThread ? Math.min(MOST_THREADS, navigator.hardwareConcurrency || 1) : 1,
    FITTER,
  );
  #hasPicture = false;

  /** `found` is given the best so far, with its files, whenever that has become better. */
  constructor(text: string, changed: () => void, found: (result: Omit<Result, "inputs">) => void) {
    void this.#run(text, changed, found)
      .catch((cause) => (this.error = this.isStopped && this.#hasPicture ? undefined : PermeateError.from(cause)))
      .finally(() => {
        this.isRunning = false;
        this.#engine.end();
        changed();
      });
  }

  get effort(): string {
    if (!this.progress) return "";
    const { finished, starts, runs, refinement } = this.progress;
    const cells = refinement > 1 ? `, cells ${refinement} times finer` : "";
    return `${finished} of ${starts} starts, ${runs} runs, ${this.seconds.all.toFixed(1)} s${cells}`;
  }

  stop(): void {
    this.isStopped = true;
    setTimeout(
      () => this.#engine.end(new PermeateError("the fit was stopped before its first run had ended")),
      PATIENCE_MILLISECONDS,
    );
  }

  async #run(text: string, changed: () => void, found: (result: Omit<Result, "inputs">) => void): Promise<void> {
    const draw = async (): Promise<void> => {
      found({ picture: await this.#engine.call("pictureOfFit"), isDone: !!this.progress?.isDone, effort: this.effort });
      this.#hasPicture = true;
    };
    await this.#engine.call("beginFit", text);
    const started = performance.now();
    let drawn = { until: 0, misfit: Infinity, refinement: 1 };
    do {
      const { misfit, refinement, finished } = (this.progress = await this.#engine.call("advanceFit"));
      const now = performance.now();
      const all = (now - started) / 1e3;
      this.seconds = { all, first: this.seconds.first ?? (finished > 0 ? all : undefined) };
      if ((misfit < (1 - PICTURE_GAIN) * drawn.misfit || refinement > drawn.refinement) && now > drawn.until) {
        await draw();
        drawn = {
          until: performance.now() + Math.max(PICTURE_MILLISECONDS, 5 * (performance.now() - now)),
          misfit,
          refinement,
        };
      }
      changed();
    } while (!this.progress.isDone && !this.isStopped);
    await draw();
  }
}
