/** The runs of a draft: its own, those that its lesson compares with, and those that are pinned. */

import { least } from "d3-array";
import { Engine, defaultThreads } from "../engine/client.ts";
import type { Comparison, Lesson, Setup, Slider } from "../engine/protocol.ts";
import { PermeateError } from "../error.ts";
import { FILES } from "../files.ts";
import type { BuiltIn } from "../load.ts";
import { areOneRun, loadEditor } from "../toml.ts";
import { Draft, type Pin, type Shelf, type Version } from "./draft.ts";
import { Recording } from "./recording.ts";

/** A change waits this long for a step in progress, before the worker is replaced. */
const PATIENCE_MILLISECONDS = 1500;
/** The case's own run takes a slot that no pinned run holds. The lesson's comparisons take those after. */
const OWN_SLOTS = [0, 1, 2, 3, 4];
const TRIAL_SLOT = -1;
const NO_LESSON: Lesson = {
  plots: [],
  againstTime: false,
  exact: false,
  timePower: 1,
  sliders: [],
  comparisons: [],
  questions: [],
  notes: [],
};

export interface Listener {
  changed(): void;
  finished(recording: Recording): void;
  failed(error: PermeateError): void;
}

/** A case's text, the built-in case that lends its lesson to a text without one, and where changes are saved. */
export type Source = () => Promise<{ text: string; builtIn?: BuiltIn; shelf?: Shelf }>;

export class Session {
  /** There is none until the source has come. */
  draft: Draft | undefined;
  builtIn: BuiltIn | undefined;
  /** The last run that opened. It stays on show while the text has a mistake. */
  recording: Recording | undefined;
  /** The first run of the draft's family, and its sliders: what a slider's changes are seen against. */
  first: { family: number; setup: Setup; sliders: Slider[] } | undefined;
  lesson: Lesson = NO_LESSON;
  /** The lesson's comparisons, as far as they have been opened. */
  companions: (Comparison & { recording: Recording })[] = [];
  /** Those of the draft's pins, as far as they have been opened. */
  readonly pinned: WeakMap<Pin, Recording> = new WeakMap();
  /** Why the case could not be opened. */
  mistake: PermeateError | undefined;
  readonly #listener: Listener;
  readonly #source: Source;
  #engine: Engine | undefined;
  /** That the draft is to be opened, and what waits for that. */
  #due: { restarts: boolean; waiting: (() => void)[] } | undefined;
  /** The lesson's comparisons, and those that are yet to be opened. */
  #comparisons: { all: string; due: Comparison[] } = { all: "", due: [] };
  #state: "idle" | "working" | "stepping" | "closed" = "idle";
  #wanted = { time: 0, steps: Infinity };

  constructor(source: Source, listener: Listener) {
    [this.#source, this.#listener] = [source, listener];
  }

  get error(): PermeateError | undefined {
    return this.mistake ?? (this.isOutdated ? undefined : this.recording?.failure);
  }

  /** Whether the run is about to start again. */
  get loading(): boolean {
    return !!this.#due && (this.#due.restarts || this.isOutdated);
  }

  /** Whether the draft has changed so that the run is no longer its own. */
  get isOutdated(): boolean {
    return !!this.draft && !!this.recording && !areOneRun(this.draft.text, this.recording.order.text);
  }

  /** The share of an engine that has been downloaded, while one is. */
  get downloaded(): number | undefined {
    return this.#engine?.downloaded;
  }

  /** The lesson of the built-in case, unless the visitor has brought another case. */
  get spareLesson(): string {
    return (!this.draft?.version.isForeign && this.builtIn?.text.match(/^\[lesson\]$[^]*/m)?.[0]) || "";
  }

  /** Opens the draft as it now is, and ends when that has been tried. A run that is still the draft's goes on, unless it `restarts`. */
  follow(restarts = false): Promise<void> {
    const due = (this.#due ??= { restarts, waiting: [] });
    due.restarts ||= restarts;
    setTimeout(
      () => this.#due === due && this.loading && this.#state === "stepping" && this.#engine?.end(),
      PATIENCE_MILLISECONDS,
    );
    const tried = new Promise<void>((resolve) => due.waiting.push(resolve));
    void this.#work();
    return tried;
  }

  /** Computes until a frame reaches `time`, at most `steps` at once. */
  want(time: number, steps = Infinity): void {
    this.#wanted = { time, steps };
    void this.#work();
  }

  /** Shows where a slider stands, before the engine has read the text that says so. */
  expect(key: string, value: number): void {
    this.lesson = {
      ...this.lesson,
      sliders: this.lesson.sliders.map((slider) => (slider.key === key ? { ...slider, value } : slider)),
    };
  }

  pin(time: number): void {
    if (!this.draft) return;
    const pin = { text: this.draft.text, time, sliders: this.lesson.sliders };
    if (this.recording && !this.isOutdated) this.pinned.set(pin, this.recording);
    this.draft.pins = [...this.draft.pins, pin];
    void this.#work();
  }

  /** Why a case cannot be set up, if it cannot. */
  async objection(text: string): Promise<string | undefined> {
    try {
      await this.#liveEngine().call("open", TRIAL_SLOT, text, [], false);
    } catch (cause) {
      return PermeateError.from(cause).message.replace(/^line \d+: /, "");
    }
    return undefined;
  }

  close(): void {
    this.#state = "closed";
    this.#engine?.end();
  }

  get #isClosed(): boolean {
    return this.#state === "closed";
  }

  get #pinnedRuns(): Recording[] {
    return this.draft?.pins.flatMap((pin) => this.pinned.get(pin) ?? []) ?? [];
  }

  #liveEngine(): Engine {
    if (!this.#engine || (this.#engine.ended && !this.#isClosed))
      this.#engine = new Engine(defaultThreads(), FILES.small, () => this.#listener.changed());
    return this.#engine;
  }

  #enter(state: "idle" | "working" | "stepping"): void {
    if (!this.#isClosed) this.#state = state;
  }

  async #work(): Promise<void> {
    if (this.#state !== "idle") return;
    this.#enter("working");
    for (let job = this.#nextJob(); job; job = this.#nextJob()) {
      await job();
      if (!this.#isClosed) this.#listener.changed();
    }
    this.#enter("idle");
  }

  #nextJob(): (() => Promise<void>) | undefined {
    const { recording, draft } = this;
    if (this.#isClosed) return undefined;
    if (this.#due) return () => this.#tryDraft();
    if (!recording || !draft || this.error || this.#engine?.ended) return undefined;
    const lags = (run: Recording): boolean => run.canAdvance && run.latest.time < this.#wanted.time;
    if (lags(recording)) return () => this.#advance(recording);
    if (this.#comparisons.due.length > 0) return () => this.#openCompanion(recording.order.text);
    const isLost = (run: Recording | undefined): boolean => !run || (run.isStranded && run.reached < this.#wanted.time);
    const lost = draft.pins.find((pin) => isLost(this.pinned.get(pin)));
    if (lost) return () => this.#openPin(draft, lost);
    const others = [...this.companions.map((other) => other.recording), ...this.#pinnedRuns];
    const behind = least(
      others.filter((run) => lags(run) && run.reached < this.#wanted.time),
      (run) => run.reached,
    );
    return behind && (() => this.#advance(behind));
  }

  async #advance(run: Recording): Promise<void> {
    this.#enter("stepping");
    // A run that brought the worker down would bring down the next.
    await run.advance(run === this.recording ? this.#wanted.steps : Infinity).catch((cause) => {
      if (!this.loading) run.failure ??= PermeateError.from(cause);
    });
    this.#enter("working");
    if (run !== this.recording || this.loading || this.#isClosed) return;
    if (run.failure) this.#listener.failed(run.failure);
    else if (run.finished) this.#listener.finished(run);
  }

  #open(text: string, slot: number, overrides: string[] = []): Promise<Recording> {
    return Recording.open(this.#liveEngine(), { slot, text, overrides, isPlotted: true });
  }

  #freeSlot(runs: Recording[]): number {
    return OWN_SLOTS.find((slot) => runs.every((run) => run.order.slot !== slot)) ?? 0;
  }

  async #openPin(draft: Draft, pin: Pin): Promise<void> {
    this.pinned.delete(pin);
    const runs = [...(this.recording ? [this.recording] : []), ...this.#pinnedRuns];
    try {
      const twin = runs.find((run) => !run.isStranded && areOneRun(run.order.text, pin.text));
      this.pinned.set(pin, twin ?? (await this.#open(pin.text, this.#freeSlot(runs))).setAside());
    } catch (cause) {
      draft.pins = draft.pins.filter((other) => other !== pin);
      this.#note(`A pinned run is left out: ${PermeateError.from(cause).message}`);
    }
  }

  async #openCompanion(text: string): Promise<void> {
    const [comparison] = this.#comparisons.due.splice(0, 1);
    try {
      const recording = await this.#open(text, OWN_SLOTS.length + this.companions.length, comparison.overrides);
      this.companions = [...this.companions, { ...comparison, recording: recording.setAside() }];
    } catch (cause) {
      this.#note(`${comparison.label} is left out: ${PermeateError.from(cause).message}`);
    }
  }

  #note(note: string): void {
    this.lesson = { ...this.lesson, notes: [...this.lesson.notes, note] };
  }

  async #tryDraft(): Promise<void> {
    const { restarts = false, waiting = [] } = this.#due ?? {};
    this.#due = undefined;
    try {
      // Its download starts beside those of the case and the editor.
      this.#liveEngine();
      this.draft ??= await this.#fetchDraft();
      await this.#openVersion(this.draft.version, restarts);
      this.mistake = undefined;
    } catch (cause) {
      this.mistake = PermeateError.from(cause);
      // A mistake in a text that has since changed is no news.
      if (!this.#due && !this.#isClosed) this.#listener.failed(this.mistake);
    }
    for (const resolve of waiting) resolve();
  }

  async #fetchDraft(): Promise<Draft> {
    const [{ text, builtIn, shelf }] = await Promise.all([this.#source(), loadEditor()]);
    this.builtIn = builtIn;
    return new Draft(text, shelf);
  }

  async #openVersion({ text, family }: Version, restarts: boolean): Promise<void> {
    const lesson = (await this.#liveEngine().call("lesson", text, this.spareLesson)) ?? NO_LESSON;
    // The sliders show where they stand, even if the run cannot be set up there.
    if (text === this.draft?.text || !this.recording) this.lesson = lesson;
    const earlier = this.recording;
    const goesOn = earlier && !restarts && !earlier.isStranded && areOneRun(earlier.order.text, text);
    const recording = goesOn ? earlier : await this.#open(text, this.#freeSlot(this.#pinnedRuns));
    [this.recording, recording.sliders] = [recording, lesson.sliders];
    for (const run of this.#pinnedRuns) if (run !== recording) run.setAside();
    if (this.first?.family !== family) this.first = { family, setup: recording.setup, sliders: lesson.sliders };
    const all = JSON.stringify(lesson.comparisons);
    if (!goesOn || all !== this.#comparisons.all)
      [this.companions, this.#comparisons] = [[], { all, due: [...lesson.comparisons] }];
  }
}
