/** The playhead, which moves through a session's frames at a pace that an eye can follow. */

import type { Frame } from "../engine/protocol.ts";
import type { Session } from "./session.ts";

const PLAY_MILLISECONDS = 6000;

export function prefersStillness(): boolean {
  return matchMedia("(prefers-reduced-motion: reduce)").matches;
}

export class Player {
  /** From 0 to 1. Time is a power of it, so that a lesson can dwell on its start. */
  position = 0;
  playing = false;
  readonly #session: Session;
  readonly #changed: () => void;
  #lastTick: number | undefined;
  /** The time from which one step has been asked for. */
  #steppingFrom: number | undefined;

  constructor(session: Session, changed: () => void) {
    [this.#session, this.#changed] = [session, changed];
  }

  get time(): number {
    // The margin keeps rounding from falling just short of a frame that was stepped to.
    return this.#end * this.position ** this.#power * (1 + 1e-12);
  }

  get frame(): Frame | undefined {
    return this.#session.recording?.frameAt(this.time);
  }

  /** Whether the playhead waits for the solver. */
  get waiting(): boolean {
    const { recording, error } = this.#session;
    return !!recording && !error && !recording.finished && recording.latest.time < this.time * (1 - 1e-9);
  }

  play(): void {
    if (this.position >= 1) this.reset();
    [this.playing, this.#lastTick] = [true, undefined];
    this.#session.want(Infinity);
    this.#changed();
  }

  /** Plays, or goes straight to the end for a visitor who has asked for less motion. */
  playUnasked(): void {
    if (prefersStillness()) this.seek(1);
    else this.play();
  }

  seek(position: number): void {
    [this.position, this.playing, this.#steppingFrom] = [position, false, undefined];
    // The end is not known until the case has opened.
    this.#session.want(position >= 1 ? Infinity : this.time * (1 - 1e-9));
    this.#changed();
  }

  pause(): void {
    this.seek(this.position);
  }

  reset(): void {
    void this.#session.follow(true);
    this.seek(0);
  }

  step(): void {
    const from = this.frame?.time ?? 0;
    this.seek(this.#positionOf(from));
    this.#steppingFrom = from;
    this.#session.want(from + Math.max(Number.MIN_VALUE, from * 1e-14), 1);
  }

  /** Answers a change to the case: a line is redrawn at once, and a map plays again. */
  rerun(): void {
    if (this.#session.recording?.setup.lineAxis === undefined) {
      this.position = 0;
      this.playUnasked();
    } else if (!this.playing) this.seek(this.position || 1);
  }

  /** Moves on, before a picture is drawn. */
  tick(now: number): void {
    const { recording, error, loading } = this.#session;
    const elapsed = Math.min(100, now - (this.#lastTick ?? now));
    this.#lastTick = now;
    if (!recording || loading) return;
    const stepped = this.#steppingFrom === undefined ? undefined : recording.frameAfter(this.#steppingFrom);
    if (stepped) [this.position, this.#steppingFrom] = [this.#positionOf(stepped.time), undefined];
    if (!this.playing) return;
    const computed = this.#positionOf(recording.latest.time);
    this.position = Math.max(this.position, Math.min(computed, this.position + elapsed / PLAY_MILLISECONDS));
    if (this.position >= computed && (recording.finished || error)) this.playing = false;
  }

  get #end(): number {
    return this.#session.recording?.setup.end ?? 0;
  }

  get #power(): number {
    return this.#session.lesson.timePower;
  }

  #positionOf(time: number): number {
    return time > 0 ? (time / this.#end) ** (1 / this.#power) : 0;
  }
}
