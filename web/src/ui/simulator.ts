/** One simulation on screen: its session, its playhead, and the choices of whoever looks at it. */

import type { Column, DroppedFile, Taken } from "../engine/protocol.ts";
import { plotsFor } from "../figures/choose.ts";
import { type Scene, defaultField } from "../figures/scene.ts";
import { Board } from "../plots/board.ts";
import { Changes } from "../session/changes.ts";
import type { Use } from "../session/dropped.ts";
import { Player, prefersStillness } from "../session/player.ts";
import { runsOf } from "../session/runs.ts";
import { Session } from "../session/session.ts";

export const CONTROLS = ["full", "sliders", "minimal", "none"] as const;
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
}

/** After a change, the old picture stays this long while the new run catches up, which avoids a flicker. */
const HOLD_MILLISECONDS = 400;

export class Simulator {
  readonly element: HTMLElement = Object.assign(document.createElement("div"), { className: "simulator" });
  readonly lessonName: string | undefined;
  readonly session: Session;
  readonly player: Player;
  readonly board: Board = new Board(() => this.redraw());
  controls: Controls = "full";
  /** Tells it from the others that the tab has shown. */
  slot: string | undefined;
  /** What is on show. */
  scene: Scene | undefined;
  field: string | undefined;
  /** The visitor's choices, in place of the lesson's. */
  plots: string[] | undefined;
  againstTime: boolean | undefined;
  isChoosingPlots = false;
  cuts: number[] = [0.5, 0.5, 0.5];
  /** A finger on a map should scroll the page until asked to paint. */
  tool: Tool = matchMedia("(pointer: fine)").matches ? "tight" : "read";
  /** The editor's text, until it is applied. */
  draft: string | undefined;
  /** The panel that is open under the plots. */
  panel: "editor" | "lesson" | undefined;
  /** Whether the lesson's writer is looking at it as a student will. */
  previewing = false;
  offer: Offer | undefined;
  /** The outcome of the last button, and text to copy by hand if the clipboard refused it. */
  notice: { message: string; text?: string } | undefined;
  #drawDue = false;
  #shownAt = 0;
  readonly #paint: (simulator: Simulator) => void;
  readonly #closed = new AbortController();
  readonly #resizes = new ResizeObserver(() => this.redraw());

  /** `paint` puts it on screen, and `announce` tells the page of a run's end. */
  constructor(lessonName: string | undefined, paint: (simulator: Simulator) => void, announce: (type: string, detail: unknown) => void) {
    this.#paint = paint;
    this.lessonName = lessonName;
    this.session = new Session(new Changes(() => (this.controls === "full" ? this.slot : undefined)), {
      changed: () => this.redraw(),
      finished: (recording) => this.#announceDrawn(() => announce("permeate-done", recording.result())),
      failed: (error) => this.#announceDrawn(() => announce("permeate-error", error)),
    });
    this.player = new Player(this.session, () => this.redraw());
    this.#resizes.observe(this.element);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.redraw(), { signal: this.#closed.signal });
    this.#draw(0);
  }

  get shownControls(): Controls {
    return this.previewing && this.controls === "full" ? "sliders" : this.controls;
  }

  /** Makes a change to the view, or the case, and shows it. */
  change(choices: Partial<Pick<Simulator, "field" | "plots" | "againstTime" | "isChoosingPlots" | "cuts" | "tool" | "draft" | "panel" | "previewing" | "notice" | "offer">>): void {
    Object.assign(this, choices).redraw();
  }

  replaceText(text: string): void {
    this.session.changes.record(this.session.text);
    this.session.replace(text);
    this.#rerun();
  }

  /** What is typed into one field without a pause is one change. */
  replaceLesson(text: string, field = ""): void {
    this.session.changes.record(this.session.text, field);
    this.session.replaceLesson(text);
    this.change({ plots: undefined, againstTime: undefined, draft: undefined, notice: undefined });
  }

  revisit(way: "undo" | "redo"): void {
    this.session.replace(this.session.changes[way](this.session.text));
    this.#rerun();
  }

  edit(keys: string[], value: string): void {
    this.session.changes.record(this.session.text, keys[0]);
    this.session.edit(keys, value);
    this.#rerun();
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
    this.session.close();
    this.scene = undefined;
    this.board.show([]);
  }

  #rerun(): void {
    [this.#shownAt, this.notice] = [performance.now(), undefined];
    this.player.rerun();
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
