/** A run as the page holds it: the whole history, and as many frames as memory allows. */

import { bisector } from "d3-array";
import type { Engine } from "../engine/client.ts";
import type { Frame, Observations, Progress, Series, Setup, Slider } from "../engine/protocol.ts";
import { PermeateError } from "../error.ts";
import type { Result, Summary } from "../result.ts";

const FRAME_BYTES = 100e6;
/** For a run that is drawn beside another. */
const FRAME_BYTES_ASIDE = 25e6;
const MAX_FRAMES = 4000;
const NONE: Series = { time: new Float64Array(), values: new Float64Array() };
const byTime = bisector((frame: Frame) => frame.time);

export interface Order {
  slot: number;
  text: string;
  overrides: string[];
  /** If not, it has no observations, and only its last frame. */
  isPlotted: boolean;
}

/** The last order for each slot of an engine. */
const holders = new WeakMap<Engine, Record<number, Order>>();

export class Recording {
  readonly setup: Setup;
  readonly history: Record<string, number[]>;
  frames: Frame[] = [];
  summary: Summary;
  observations: Observations = {
    injected: NONE,
    pressure_drop: NONE,
    recovery: [],
    cut: [],
    production: [],
    mass_produced: [],
    mean_saturation: [],
  };
  failure: PermeateError | undefined;
  /** Where the lesson's sliders stood for it. */
  sliders: Slider[] = [];
  readonly order: Order;
  readonly #engine: Engine;
  #outgrown: boolean;
  /** Steps between frames. */
  #stride: number;
  #frameBytes = FRAME_BYTES;

  static async open(engine: Engine, order: Order): Promise<Recording> {
    holders.set(engine, { ...holders.get(engine), [order.slot]: order });
    const { setup, progress } = await engine.call("open", order.slot, order.text, order.overrides, order.isPlotted);
    return new Recording(engine, order, setup, progress);
  }

  private constructor(engine: Engine, order: Order, setup: Setup, progress: Progress) {
    [this.#engine, this.order, this.#outgrown] = [engine, order, setup.outgrown];
    [this.setup, this.summary, this.#stride] = [setup, progress.summary, order.isPlotted ? 1 : Infinity];
    this.history = Object.fromEntries(setup.columns.map((name) => [name, []]));
    this.#add(progress);
  }

  get canAdvance(): boolean {
    return !this.finished && !this.#engine.ended && holders.get(this.#engine)?.[this.order.slot] === this.order;
  }

  /** Whether it lost its worker or its slot before its end, and can go on only by starting again. */
  get isStranded(): boolean {
    return !this.finished && !this.failure && !this.canAdvance;
  }

  /** Keeps fewer frames from now on. Only a line's are drawn beside another run. */
  setAside(): this {
    this.#frameBytes = this.setup.lineAxis === undefined ? 0 : FRAME_BYTES_ASIDE;
    this.#thin();
    return this;
  }

  get rows(): number {
    return this.history.time.length;
  }

  /** How far it has been computed, in seconds. */
  get reached(): number {
    return this.summary.end_time;
  }

  get latest(): Frame {
    return this.frames[this.frames.length - 1];
  }

  get finished(): boolean {
    return this.summary.status !== "interrupted";
  }

  async advance(steps = Infinity): Promise<void> {
    const { slot, text, overrides } = this.order;
    if (this.#outgrown) {
      // The small engine has given the first picture; the full one starts the history again.
      this.#engine.grow();
      const { progress } = await this.#engine.call("open", slot, text, overrides, this.order.isPlotted);
      for (const column of Object.values(this.history)) column.length = 0;
      [this.frames, this.#outgrown] = [[], false];
      this.#add(progress);
    }
    this.#add(await this.#engine.call("advance", slot, steps, this.#stride));
  }

  row(index: number): Record<string, number> {
    return Object.fromEntries(Object.entries(this.history).map(([name, values]) => [name, values[index]]));
  }

  /** The last frame that is not after `time`. */
  frameAt(time: number): Frame {
    return this.frames[Math.max(0, byTime.right(this.frames, time) - 1)];
  }

  frameAfter(time: number): Frame | undefined {
    return this.frames[byTime.right(this.frames, time)];
  }

  /** A field between frames, if the run has got that far. A run that failed keeps its last. */
  fieldAt(name: string, time: number): Float64Array | undefined {
    const [before, after] = [this.frameAt(time), this.frameAfter(time)];
    if (before.time === time) return before.fields[name];
    if (!after) return this.failure ? before.fields[name] : undefined;
    const share = (time - before.time) / (after.time - before.time);
    return before.fields[name]?.map((value, cell) => value + share * (after.fields[name][cell] - value));
  }

  result(): Result {
    const copies = (arrays: Record<string, Iterable<number>>): Record<string, Float64Array> =>
      Object.fromEntries(Object.entries(arrays).map(([name, values]) => [name, Float64Array.from(values)]));
    return { summary: this.summary, history: copies(this.history), fields: copies(this.latest.fields) };
  }

  #add({ rows, frames, summary, observations, failure }: Progress): void {
    const { columns } = this.setup;
    rows.forEach((value, k) => this.history[columns[k % columns.length]].push(value));
    this.frames.push(...frames);
    this.summary = summary;
    this.observations = observations ?? this.observations;
    if (failure) this.failure = PermeateError.of(failure);
    this.#thin();
  }

  #thin(): void {
    const room = Math.min(MAX_FRAMES, this.#frameBytes / (8 * this.summary.cells * (this.setup.fields.length + 1)));
    while (this.frames.length > Math.max(4, room)) {
      this.frames = this.frames.filter((_, k, all) => k % 2 === 0 || k === all.length - 1);
      this.#stride *= 2;
    }
  }
}
