import { Engine, defaultThreads } from "./engine/client.ts";
import { PermeateError } from "./error.ts";
import type { Result } from "./result.ts";
import { Recording } from "./session/recording.ts";

/** A row of the history, by column. */
export interface Step extends Record<string, number> {
  time: number;
  dt: number;
  courant: number;
  newton_iterations: number;
}

export interface Options {
  /** The most threads to use. A page that is not cross-origin isolated always has one. */
  threads?: number;
  /** Called for each step, in order. */
  onStep?: (step: Step) => void;
  /** Ends the run, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

const MAX_THREADS = 32;
/** A finished engine waits this long for another call, so that a sweep starts only one. */
const IDLE_MILLISECONDS = 5000;
let idle: { engine: Engine; timer: ReturnType<typeof setTimeout> } | undefined;

function borrow(threads: number): Engine {
  const spare = idle;
  if (spare?.engine.threads !== threads) return new Engine(threads);
  clearTimeout(spare.timer);
  idle = undefined;
  return spare.engine;
}

function giveBack(engine: Engine): void {
  const retire = (): void => {
    clearTimeout(idle?.timer);
    idle?.engine.end();
    idle = undefined;
  };
  retire();
  if (!engine.ended) idle = { engine, timer: setTimeout(retire, IDLE_MILLISECONDS) };
}

/** Runs the text of a case file to its end, in a worker. It rejects with a {@link PermeateError}. */
export async function simulate(caseText: string, options: Options = {}): Promise<Result> {
  const { threads = defaultThreads(), onStep, signal } = options;
  if (typeof caseText !== "string") throw new PermeateError("simulate takes the text of a case file");
  if (!Number.isInteger(threads) || threads < 1 || threads > MAX_THREADS) {
    throw new PermeateError(`threads must be a whole number from 1 to ${MAX_THREADS}`);
  }
  signal?.throwIfAborted();
  const engine = borrow(Engine.canThread ? threads : 1);
  const abort = (): void => engine.end(signal?.reason);
  signal?.addEventListener("abort", abort);
  try {
    const recording = await Recording.open(engine, { slot: 0, text: caseText, overrides: [], isPlotted: false });
    let reported = 1;
    while (!recording.finished) {
      await recording.advance();
      for (; reported < recording.rows; reported++) {
        onStep?.(recording.row(reported) as Step);
        signal?.throwIfAborted();
      }
      if (recording.failure) throw recording.failure;
    }
    return recording.result();
  } finally {
    signal?.removeEventListener("abort", abort);
    giveBack(engine);
  }
}
