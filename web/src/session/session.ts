/** A case's text and its runs. The text is the whole truth: sliders and paint only edit it. */

import { least } from "d3-array";
import { Engine, defaultThreads } from "../engine/client.ts";
import type { Comparison, Lesson, Setup, Slider } from "../engine/protocol.ts";
import { PermeateError } from "../error.ts";
import type { BuiltIn } from "../load.ts";
import type { Changes } from "./changes.ts";
import { Recording } from "./recording.ts";

/** A change waits this long for a step in progress, before the worker is replaced. */
const PATIENCE_MILLISECONDS = 1500;
export const MOST_PINS = 4;
/** The case's own run takes a slot that no pinned run holds. The lesson's comparisons take those after. */
const OWN_SLOTS = [0, 1, 2, 3, 4];
const TRIAL_SLOT = -1;
const NO_LESSON: Lesson = { plots: [], againstTime: false, exact: false, timePower: 1, sliders: [], comparisons: [], questions: [], notes: [] };

export interface Listener {
  changed(): void;
  finished(recording: Recording): void;
  failed(error: PermeateError): void;
}

/** A case's text, and the built-in case that was named, which lends its lesson to a text without one. */
export type Source = () => Promise<{ text: string; builtIn?: BuiltIn }>;

/** A run that stays on show. */
export interface Pin {
  recording: Recording;
  /** Where the playhead and the sliders stood. */
  time: number;
  sliders: Slider[];
}

function freeSlot(runs: (Recording | undefined)[]): number {
  return OWN_SLOTS.find((slot) => runs.every((run) => run?.order.slot !== slot)) ?? 0;
}

export class Session {
  text = "";
  /** The text as first loaded. */
  original: string | undefined;
  builtIn: BuiltIn | undefined;
  /** The last run that opened. It stays on show while the text has a mistake. */
  recording: Recording | undefined;
  /** The first run that opened, and its sliders: what a visitor's changes are seen against. */
  first: { setup: Setup; sliders: Slider[] } | undefined;
  /** The lesson's comparisons, as far as they have been opened. */
  companions: (Comparison & { recording: Recording })[] = [];
  pins: Pin[] = [];
  error: PermeateError | undefined;
  lesson: Lesson = NO_LESSON;
  readonly changes: Changes;
  readonly #listener: Listener;
  #engine: Engine | undefined;
  #source: Source | undefined;
  #edits = new Map<string, string>();
  /** What a change has made out of date. */
  #stale: "run" | "lesson" | undefined;
  /** The comparisons that are yet to be opened. */
  #due: Comparison[] = [];
  #isRunOutdated = false;
  #closed = false;
  #working = false;
  #stepping = false;
  #watchdog: ReturnType<typeof setTimeout> | undefined;
  #wanted = { time: 0, steps: Infinity };

  constructor(changes: Changes, listener: Listener) {
    [this.changes, this.#listener] = [changes, listener];
  }

  /** Whether a change has yet to take effect. */
  get loading(): boolean {
    return this.#stale === "run";
  }

  /** The lesson of the built-in case. */
  get spareLesson(): string {
    return this.builtIn?.text.match(/^\[lesson\]$[^]*/m)?.[0] ?? "";
  }

  /** Starts again from time 0, with the first text if one is given. */
  load(source?: Source): void {
    this.#source = source ?? this.#source;
    [this.#stale, this.#isRunOutdated] = ["run", true];
    this.#watchdog ??= setTimeout(() => {
      this.#watchdog = undefined;
      if (this.loading && this.#stepping) this.#engine?.end();
    }, PATIENCE_MILLISECONDS);
    void this.#work();
  }

  /** Takes effect at once, so that a second replacement starts from it. */
  replace(text: string): void {
    this.text = text;
    this.#edits.clear();
    this.load();
  }

  /** For a text that differs only in its lesson, so that the run goes on. */
  replaceLesson(text: string): void {
    this.text = text;
    this.#stale ??= this.#isRunOutdated || this.recording?.failure ? "run" : "lesson";
    void this.#work();
  }

  edit(keys: string[], value: string): void {
    for (const key of keys) this.#edits.set(key, value);
    this.load();
  }

  /** Computes until a frame reaches `time`, at most `steps` at once. */
  want(time: number, steps = Infinity): void {
    this.#wanted = { time, steps };
    void this.#work();
  }

  pin(time: number): void {
    if (this.recording && this.pins.length < MOST_PINS) this.pins = [...this.pins, { recording: this.recording, time, sliders: this.lesson.sliders }];
  }

  unpin(pin: Pin): void {
    this.pins = this.pins.filter((other) => other !== pin);
  }

  /** Why the case cannot be set up with these overrides, if it cannot. */
  async objection(overrides: string[]): Promise<string | undefined> {
    const opening = this.#engine?.call("open", TRIAL_SLOT, this.text, overrides, false);
    return opening?.then(() => undefined, (cause) => PermeateError.from(cause).message);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#watchdog);
    this.#engine?.end();
  }

  async #work(): Promise<void> {
    if (this.#working) return;
    this.#working = true;
    for (let job = this.#nextJob(); job; job = this.#nextJob()) {
      try {
        await job();
      } catch (cause) {
        // An error of a text that has since changed is no news.
        if (!this.#stale && !this.#closed) this.#listener.failed((this.error = PermeateError.from(cause)));
      }
      if (!this.#closed) this.#listener.changed();
    }
    this.#working = false;
  }

  #nextJob(): (() => Promise<void>) | undefined {
    const [{ recording }, engine] = [this, this.#engine];
    if (this.#closed) return undefined;
    if (this.#stale) return () => this.#open();
    if (!recording || !engine || this.error) return undefined;
    const lags = (run: Recording): boolean => run.canAdvance && run.latest.time < this.#wanted.time;
    if (lags(recording)) return () => this.#advance(recording);
    if (this.#due.length > 0) return () => this.#openCompanion(engine);
    const stranded = this.pins.find((pin) => pin.recording.isStranded && pin.recording.reached < this.#wanted.time);
    if (stranded && !engine.ended) return () => this.#reopen(engine, stranded.recording);
    const others = [...this.companions, ...this.pins].map((other) => other.recording);
    const behind = least(others.filter((run) => lags(run) && run.reached < this.#wanted.time), (run) => run.reached);
    return behind && (() => this.#advance(behind));
  }

  async #advance(run: Recording): Promise<void> {
    this.#stepping = true;
    try {
      await run.advance(run === this.recording ? this.#wanted.steps : Infinity);
    } catch (cause) {
      // A run that brought the worker down would bring down the next.
      if (!this.loading) run.failure ??= PermeateError.from(cause);
      throw cause;
    } finally {
      this.#stepping = false;
    }
    if (run !== this.recording || this.loading) return;
    if (run.failure) throw run.failure;
    if (run.finished) this.#listener.finished(run);
  }

  async #reopen(engine: Engine, lost: Recording): Promise<void> {
    const others = [this.recording, ...this.pins.map((pin) => pin.recording)].filter((run) => run !== lost);
    const recording = (await Recording.open(engine, { ...lost.order, slot: freeSlot(others) })).setAside();
    for (const pin of this.pins) if (pin.recording === lost) pin.recording = recording;
  }

  async #openCompanion(engine: Engine): Promise<void> {
    const [comparison] = this.#due.splice(0, 1);
    const order = { slot: OWN_SLOTS.length + this.companions.length, text: this.text, overrides: comparison.overrides, isPlotted: true };
    try {
      this.companions = [...this.companions, { ...comparison, recording: (await Recording.open(engine, order)).setAside() }];
    } catch (cause) {
      const note = `${comparison.label} is left out: ${PermeateError.from(cause).message}`;
      this.lesson = { ...this.lesson, notes: [...this.lesson.notes, note] };
    }
  }

  async #open(): Promise<void> {
    const [source, edits] = [this.#source, [...this.#edits]];
    const isSameRun = this.#stale === "lesson" && !this.#engine?.ended;
    clearTimeout(this.#watchdog);
    [this.#stale, this.#watchdog] = [undefined, undefined];
    this.#edits.clear();
    if (!this.#engine || this.#engine.ended) this.#engine = new Engine(defaultThreads());
    const engine = this.#engine;
    if (source) {
      const { text, builtIn } = await source();
      [this.#source, this.original, this.builtIn, this.text] = [undefined, text, builtIn, this.changes.restore(text)];
    }
    const before = this.text;
    const text = await engine.call("edit", before, edits);
    if (this.text !== before) return;
    this.text = text;
    this.changes.save(this.original ?? "", text);
    const lesson = (await engine.call("lesson", text, this.spareLesson)) ?? NO_LESSON;
    const hasSameCompanions = isSameRun && JSON.stringify(lesson.comparisons) === JSON.stringify(this.lesson.comparisons);
    // The sliders show where they stand, even if the run cannot be set up there.
    if (this.recording) this.lesson = lesson;
    if (!isSameRun) await this.#openRun(engine, text, lesson);
    if (!hasSameCompanions) [this.companions, this.#due] = [[], [...lesson.comparisons]];
    [this.lesson, this.error] = [lesson, undefined];
  }

  async #openRun(engine: Engine, text: string, { sliders }: Lesson): Promise<void> {
    const pinned = this.pins.map((pin) => pin.recording);
    this.recording = await Recording.open(engine, { slot: freeSlot(pinned), text, overrides: [], isPlotted: true });
    this.first ??= { setup: this.recording.setup, sliders };
    this.#isRunOutdated = this.loading;
    for (const run of pinned) run.setAside();
  }
}
