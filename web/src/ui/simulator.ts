/** One simulation on screen: its session, its playhead, and the choices of whoever looks at it. */

import type { Column, DroppedFile, Taken } from "../engine/protocol.ts";
import { PermeateError } from "../error.ts";
import { plotsFor } from "../figures/choose.ts";
import { type Scene, defaultField } from "../figures/scene.ts";
import { Board } from "../plots/board.ts";
import type { Draft, Version } from "../session/draft.ts";
import type { Use } from "../session/dropped.ts";
import { Player, prefersStillness } from "../session/player.ts";
import { runsOf } from "../session/runs.ts";
import { Session, type Source } from "../session/session.ts";
import { areOneRun, edited, valuesOf } from "../toml.ts";
import type { Edit, Table } from "../values.ts";

export const CONTROLS = ["full", "sliders", "slide", "minimal", "none"] as const;
export type Controls = (typeof CONTROLS)[number];

/** What dragging on a map does. */
export type Tool = "tight" | "open" | "read";

/** A file that waits to be put to use. */
export interface Offer {
  file: DroppedFile;
  columns: Column[];
  /** Until the visitor chooses, it is for nothing. */
  use?: Use;
  /** What reading it so gives, or why it cannot be read so. */
  taken?: Taken;
  complaint?: string;
  isApplied?: boolean;
}

/** After a change, the old picture stays this long while the new run catches up, which avoids a flicker. */
const HOLD_MILLISECONDS = 400;
/** What is typed is in the draft at once, and is run after a pause this long. */
const TYPING_MILLISECONDS = 500;

export class Simulator {
  readonly element: HTMLElement = Object.assign(document.createElement("div"), {
    className: "simulator",
    part: "frame",
  });
  readonly #lessonName: string | undefined;
  readonly session: Session;
  readonly player: Player;
  readonly board: Board = new Board(() => this.redraw());
  controls: Controls = "full";
  /** What is on show. */
  scene: Scene | undefined;
  field: string | undefined;
  /** The visitor's choices, in place of the lesson's. */
  plots: string[] | undefined;
  againstTime: boolean | undefined;
  isChoosingPlots = false;
  cuts: number[] = [0.5, 0.5, 0.5];
  tool: Tool = "read";
  /** The panel that is open under the plots. */
  panel: "editor" | "lesson" | undefined;
  /** Whether the lesson's writer is looking at it as a student will. */
  previewing = false;
  offer: Offer | undefined;
  /** The outcome of the last button, and text to copy by hand if the clipboard refused it. */
  notice: { message: string; text?: string } | undefined;
  #drawDue = false;
  #shownAt = 0;
  #typing: ReturnType<typeof setTimeout> | undefined;
  readonly #paint: (simulator: Simulator) => void;
  readonly #closed = new AbortController();
  readonly #resizes = new ResizeObserver(() => this.redraw());

  /** `paint` puts it on screen, and `announce` tells the page of a run's end. */
  constructor(
    source: Source,
    lessonName: string | undefined,
    paint: (simulator: Simulator) => void,
    announce: (type: string, detail: unknown) => void,
  ) {
    this.#paint = paint;
    this.#lessonName = lessonName;
    this.session = new Session(source, {
      changed: () => this.redraw(),
      finished: (recording) => this.#announceDrawn(() => announce("permeate-done", recording.result())),
      failed: (error) => this.#announceDrawn(() => announce("permeate-error", error)),
    });
    this.player = new Player(this.session, () => this.redraw());
    this.#resizes.observe(this.element);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.redraw(), {
      signal: this.#closed.signal,
    });
    const warn = (event: Event): unknown =>
      this.controls === "full" && this.session.draft?.isSaved === false && event.preventDefault();
    addEventListener("beforeunload", warn, { signal: this.#closed.signal });
    this.#draw(0);
  }

  get shownControls(): Controls {
    return this.previewing && this.controls === "full" ? "sliders" : this.controls;
  }

  get text(): string {
    return this.session.draft?.text ?? "";
  }

  /** What the text holds, if it is TOML. */
  get values(): Table | undefined {
    return this.session.draft && valuesOf(this.text);
  }

  get title(): string {
    const { title } = this.values ?? this.scene?.recording.setup ?? {};
    return typeof title === "string" ? title : "";
  }

  /** The built-in case that lends its lesson. */
  get lessonName(): string | undefined {
    return this.session.draft?.version.isForeign ? undefined : this.#lessonName;
  }

  /** Whether the plots and readings are of another case than the draft. */
  get isOutdated(): boolean {
    return !!this.scene && !areOneRun(this.scene.recording.order.text, this.text);
  }

  /** Makes a change to the view, and shows it. */
  change(
    choices: Partial<
      Pick<
        Simulator,
        | "field"
        | "plots"
        | "againstTime"
        | "isChoosingPlots"
        | "cuts"
        | "tool"
        | "panel"
        | "previewing"
        | "notice"
        | "offer"
      >
    >,
  ): void {
    Object.assign(this, choices).redraw();
  }

  /** Changes the draft, and has the runs follow. */
  revise(change: (draft: Draft) => void, isTyped = false): void {
    if (!this.session.draft) return;
    try {
      change(this.session.draft);
    } catch (cause) {
      return this.change({ notice: { message: `The case is unchanged, as ${PermeateError.from(cause).message}.` } });
    }
    this.change({ notice: undefined, offer: this.offer?.isApplied ? { ...this.offer, isApplied: false } : this.offer });
    clearTimeout(this.#typing);
    if (isTyped) this.#typing = setTimeout(() => this.settle(), TYPING_MILLISECONDS);
    else void this.settle();
  }

  /** `field` names the control, if it makes many changes in a row. */
  edit(edits: Edit[], field = "", isTyped = false): void {
    this.revise((draft) => draft.write({ text: edited(draft.text, edits) }, field), isTyped);
  }

  /** For a text that may have nothing in common with the last. */
  replace(changes: Partial<Version>, typedIn = ""): void {
    this.revise((draft) => draft.write({ ...changes, family: Date.now() }, typedIn), typedIn !== "");
  }

  /** Ends when the draft has been opened, or its mistake is known. */
  settle(): Promise<void> {
    clearTimeout(this.#typing);
    const tried = this.session.follow();
    if (this.session.isOutdated) {
      this.#shownAt = performance.now();
      this.player.rerun();
    }
    return tried;
  }

  redraw(): void {
    if (this.#drawDue) return;
    this.#drawDue = true;
    requestAnimationFrame((now) => {
      this.#drawDue = false;
      if (this.#closed.signal.aborted) return;
      this.player.tick(now);
      this.#draw(now);
      if (this.player.playing) this.redraw();
    });
  }

  close(): void {
    this.#closed.abort();
    this.#resizes.disconnect();
    clearTimeout(this.#typing);
    this.session.close();
    this.scene = undefined;
    this.board.show([]);
  }

  /** A listener may look at the element, and a hidden tab draws no frames of its own. */
  #announceDrawn(announce: () => void): void {
    this.#draw(performance.now());
    announce();
  }

  #draw(now: number): void {
    const { recording, lesson, first } = this.session;
    const { frame, waiting } = this.player;
    const isHeld = waiting && this.scene && (now < this.#shownAt + HOLD_MILLISECONDS || prefersStillness());
    if (recording && first && frame && !isHeld) {
      this.scene = {
        lesson,
        recording,
        frame,
        runs: runsOf(this.session, recording, () => this.redraw()),
        first: first.setup,
        plots: this.plots ?? plotsFor(recording.setup, lesson.plots),
        againstTime: this.againstTime ?? lesson.againstTime,
        field: recording.setup.fields.find((name) => name === this.field) ?? defaultField(recording.setup),
        cuts: this.cuts,
      };
    }
    this.#paint(this);
  }
}
