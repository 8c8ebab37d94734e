/** The one owner of a visitor's work: the case's text, its earlier versions, the pinned runs, and their saved copy. */

import type { Slider } from "../engine/protocol.ts";

/** Changes to one field within this time of each other are one change. */
const PAUSE_MILLISECONDS = 1000;
const MOST_CHARACTERS = 20e6;
export const MOST_PINS = 4;

export interface Version {
  text: string;
  /** The same for versions that only sliders, paint and the lesson's form tell apart. */
  family: number;
  /** Whether it comes of a file that the visitor brought, and not of the page's case. */
  isForeign: boolean;
}

/** A run that stays on show. */
export interface Pin {
  text: string;
  /** Where the playhead and the sliders stood. */
  time: number;
  sliders: Slider[];
}

/** What the browser keeps. Later releases must read it. */
interface Saved {
  format: 1;
  original: string;
  version: Version;
  pins: Pin[];
}

/** Where a draft is saved. Asking for the storage may throw. */
export interface Shelf {
  key: string;
  storage(): Storage;
}

export class Draft {
  readonly original: string;
  /** Whether the work on show is as it came back from the shelf. */
  isRestored = false;
  /** Whether the last change could be saved. */
  isSaved = true;
  /** Work on the shelf that was made of another original. It is kept until the visitor decides. */
  earlier: Saved | undefined;
  readonly #shelf: Shelf | undefined;
  #version: Version;
  #pins: Pin[] = [];
  #before: Version[] = [];
  #after: Version[] = [];
  #last = { field: "", at: 0 };

  constructor(original: string, shelf: Shelf | undefined) {
    [this.original, this.#shelf] = [original, shelf];
    this.#version = this.#first;
    const saved = this.#read("");
    if (saved && saved.original !== original) {
      if (saved.version.text === saved.original || this.#put(" earlier", JSON.stringify(saved)))
        this.#put("", undefined);
    } else if (saved) this.#take(saved);
    this.earlier = this.#read(" earlier");
  }

  get version(): Version {
    return this.#version;
  }

  get text(): string {
    return this.#version.text;
  }

  get pins(): Pin[] {
    return this.#pins;
  }

  set pins(pins: Pin[]) {
    this.#pins = pins.slice(0, MOST_PINS);
    this.#save();
  }

  get canUndo(): boolean {
    return this.#before.length > 0;
  }

  get canRedo(): boolean {
    return this.#after.length > 0;
  }

  /** False if the shelf is missing or full, or another tab has saved over it. */
  get isSafe(): boolean {
    return this.text === this.original || this.#read("")?.version.text === this.text;
  }

  /** `field` names the control that made the change, if it makes many in a row. */
  write(changes: Partial<Version>, field = ""): void {
    if ((changes.text ?? this.text) === this.text) return;
    const now = performance.now();
    if (field === "" || field !== this.#last.field || now - this.#last.at > PAUSE_MILLISECONDS)
      this.#before.push(this.#version);
    while (this.#before.reduce((sum, { text }) => sum + text.length, 0) > MOST_CHARACTERS) this.#before.shift();
    [this.#version, this.#after, this.#last] = [{ ...this.#version, ...changes }, [], { field, at: now }];
    this.#save();
  }

  undo(): void {
    this.#move(this.#before, this.#after);
  }

  redo(): void {
    this.#move(this.#after, this.#before);
  }

  /** Goes back to the page's own case. This too can be undone. */
  restart(): void {
    this.write(this.#first);
    this.pins = [];
  }

  decideOnEarlier(isWanted: boolean): void {
    if (isWanted && this.earlier) this.#take(this.earlier);
    this.earlier = undefined;
    this.#put(" earlier", undefined);
  }

  get #first(): Version {
    return { text: this.original, family: 0, isForeign: false };
  }

  #take({ version, pins }: Saved): void {
    this.write(version);
    this.pins = pins;
    this.isRestored = true;
  }

  #move(from: Version[], to: Version[]): void {
    const other = from.pop();
    if (!other) return;
    to.push(this.#version);
    [this.#version, this.#last.field] = [other, ""];
    this.#save();
  }

  #save(): void {
    const saved: Saved = { format: 1, original: this.original, version: this.#version, pins: this.#pins };
    this.isRestored = false;
    const isUntouched = this.text === this.original && this.#pins.length === 0;
    this.isSaved = (this.#put("", isUntouched ? undefined : JSON.stringify(saved)) && !!this.#shelf) || isUntouched;
  }

  /** A sandbox has no storage, and any page's may be full. */
  #put(suffix: string, content: string | undefined): boolean {
    try {
      if (content === undefined) this.#shelf?.storage().removeItem(this.#shelf.key + suffix);
      else this.#shelf?.storage().setItem(this.#shelf.key + suffix, content);
      return true;
    } catch {
      return false;
    }
  }

  #read(suffix: string): Saved | undefined {
    try {
      const saved = JSON.parse(this.#shelf?.storage().getItem(this.#shelf.key + suffix) ?? "null");
      return saved?.format === 1 ? saved : undefined;
    } catch {
      return undefined;
    }
  }
}
