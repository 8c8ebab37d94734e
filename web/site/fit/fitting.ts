/** A fit in a worker, and the best that it has found so far. */

import { Engine } from "../../src/engine/client.ts";
import type { FitPicture, FitProgress } from "../../src/engine/protocol.ts";
import { PermeateError } from "../../src/error.ts";

const FITTER = {
  script: new URL("./fitter.js", import.meta.url),
  plain: new URL("./fitter.wasm", import.meta.url),
  threaded: new URL("./fitter-threads.wasm", import.meta.url),
};
const MOST_THREADS = 8;
/** A picture takes a run of its own, so it is drawn no more often than this, and only for a gain of this share. */
const PICTURE_MILLISECONDS = 250;
const PICTURE_GAIN = 0.005;

export class Fitting {
  readonly text: string;
  progress: FitProgress | undefined;
  picture: FitPicture | undefined;
  error: PermeateError | undefined;
  isRunning = true;
  /** Until the first start had ended, and until now. */
  seconds: { first?: number; all: number } = { all: 0 };
  #isStopped = false;
  readonly #engine = new Engine(Engine.canThread ? Math.min(MOST_THREADS, navigator.hardwareConcurrency || 1) : 1, FITTER);

  constructor(text: string, changed: () => void) {
    this.text = text;
    void this.#run(changed)
      .catch((cause) => (this.error = PermeateError.from(cause)))
      .finally(() => {
        this.isRunning = false;
        this.#engine.end();
        changed();
      });
  }

  /** It ends after the runs that are under way, and keeps the best so far. Asked twice, it ends at once. */
  stop(): void {
    if (this.#isStopped) this.#engine.end(new PermeateError("the fit was stopped"));
    this.#isStopped = true;
  }

  get isStopping(): boolean {
    return this.#isStopped && this.isRunning;
  }

  async #run(changed: () => void): Promise<void> {
    await this.#engine.call("beginFit", this.text);
    const started = performance.now();
    let drawn = { at: 0, misfit: Infinity };
    while (!this.progress?.isDone && !this.#isStopped) {
      const progress = (this.progress = await this.#engine.call("advanceFit"));
      const all = (performance.now() - started) / 1e3;
      this.seconds = { all, first: this.seconds.first ?? (progress.finished > 0 ? all : undefined) };
      if (progress.misfit < (1 - PICTURE_GAIN) * drawn.misfit && performance.now() > drawn.at + PICTURE_MILLISECONDS) {
        this.picture = await this.#engine.call("pictureOfFit", false);
        drawn = { at: performance.now(), misfit: progress.misfit };
      }
      changed();
    }
    this.picture = await this.#engine.call("pictureOfFit", true);
  }
}
