/** A case's text and its runs. The text is the whole truth: sliders and paint only edit it. */

import { least } from "d3-array";
import { Engine, defaultThreads } from "../engine/client.ts";
import { PermeateError } from "../error.ts";
import type { Lesson } from "../lessons.ts";
import type { Changes } from "./changes.ts";
import { Recording } from "./recording.ts";
import { slidersOf } from "./written-lesson.ts";

/** A change waits this long for a step in progress, before the worker is replaced. */
const PATIENCE_MILLISECONDS = 1500;

export interface Listener {
  changed(): void;
  finished(recording: Recording): void;
  failed(error: PermeateError): void;
}

/** A case's text, or the name of a built-in case. */
export type Source = () => Promise<string> | string | { builtin: string };

export class Session {
  text = "";
  /** The text as first loaded. */
  original: string | undefined;
  /** The same, if it was a built-in case. */
  builtin: string | undefined;
  /** Each slider's value in SI units, where the text has its key. */
  values: (number | undefined)[] = [];
  /** The last run that opened. It stays on show while the text has a mistake. */
  recording: Recording | undefined;
  /** Runs to compare with, in the order of the lesson's. */
  companions: Recording[] = [];
  error: PermeateError | undefined;
  /** That of the text, or else that of the built-in case which was named. */
  lesson: Lesson;
  readonly #named: Lesson;
  readonly changes: Changes;
  readonly #listener: Listener;
  #engine: Engine | undefined;
  #source: Source | undefined;
  #edits = new Map<string, string>();
  #stale = false;
  #closed = false;
  #working = false;
  #stepping = false;
  #watchdog: ReturnType<typeof setTimeout> | undefined;
  #wanted = { time: 0, steps: Infinity };

  constructor(lesson: Lesson, changes: Changes, listener: Listener) {
    [this.lesson, this.#named, this.changes, this.#listener] = [lesson, lesson, changes, listener];
  }

  /** Whether a change has yet to take effect. */
  get loading(): boolean {
    return this.#stale;
  }

  /** Starts again from time 0, with another text if one is given. */
  load(source?: Source): void {
    if (source) this.#edits.clear();
    this.#source = source ?? this.#source;
    this.#stale = true;
    this.#watchdog ??= setTimeout(() => {
      this.#watchdog = undefined;
      if (this.#stale && this.#stepping) this.#engine?.end();
    }, PATIENCE_MILLISECONDS);
    void this.#work();
  }

  /** Takes effect at once, so that a second replacement starts from it. */
  replace(text: string): void {
    this.text = text;
    this.load(() => text);
  }

  edit(key: string, value: string): void {
    this.#edits.set(key, value);
    this.load();
  }

  /** Computes until a frame reaches `time`, at most `steps` at once. */
  want(time: number, steps = Infinity): void {
    this.#wanted = { time, steps };
    void this.#work();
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
    const { recording, companions } = this;
    const engine = this.#engine;
    if (this.#closed) return undefined;
    if (this.#stale) return () => this.#open();
    if (!recording || !engine || this.error) return undefined;
    const lags = (run: Recording): boolean => !run.finished && run.latest.time < this.#wanted.time;
    if (lags(recording)) return () => this.#advance(recording);
    const next = this.lesson.companions?.(this.values)[companions.length];
    if (next && recording.setup.lineAxis !== undefined) {
      const order = { slot: 1 + companions.length, text: this.text, overrides: next.overrides, stride: next.stride };
      // A text that the lesson's overrides no longer fit simply goes without.
      return () => Recording.open(engine, order).then((run) => void companions.push(run), () => void (this.values = []));
    }
    const behind = least(companions.filter(lags), (run) => run.latest.time);
    return behind && (() => this.#advance(behind));
  }

  async #advance(run: Recording): Promise<void> {
    this.#stepping = true;
    try {
      await run.advance(run === this.recording ? this.#wanted.steps : Infinity);
    } finally {
      this.#stepping = false;
    }
    if (run !== this.recording || this.#stale) return;
    if (run.failure) throw run.failure;
    if (run.finished) this.#listener.finished(run);
  }

  async #open(): Promise<void> {
    const [source, edits] = [this.#source, [...this.#edits]];
    [this.#source, this.#stale] = [undefined, false];
    this.#edits.clear();
    if (!this.#engine || this.#engine.ended) this.#engine = new Engine(defaultThreads());
    const engine = this.#engine;
    const given = (await source?.()) ?? this.text;
    this.text = typeof given === "string" ? given : (this.builtin = await engine.call("builtin", given.builtin));
    if (this.original === undefined) {
      this.original = this.text;
      this.text = this.changes.restore(this.original);
    }
    const keys = this.#named.sliders.map((slider) => slider.key);
    const edited = await engine.call("edit", this.text, edits, keys);
    if (this.#source) return;
    this.text = edited.text;
    if (this.lesson === this.#named) this.values = edited.values;
    this.changes.save(this.original, this.text);
    this.recording = await Recording.open(engine, { slot: 0, text: this.text, overrides: [], stride: 1 });
    const written = this.recording.setup.lesson;
    this.lesson = written ? { sliders: slidersOf(written) } : this.#named;
    this.values = written?.sliders.map((slider) => slider.value) ?? edited.values;
    [this.companions, this.error] = [[], undefined];
  }
}
