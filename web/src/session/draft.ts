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
export interface Saved {
  format: 1;
  original: string;
  version: Version;
  pins: Pin[];
  /** Tells the work of one tab from another's. */
  writer?: number;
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
  /** Work that other work would have replaced: of another tab, of a case that the page has since changed, or of before a
   * file was dropped. It stays on the shelf until the visitor decides. */
  aside: Saved[] = [];
  readonly #shelf: Shelf | undefined;
  #version: Version;
  #pins: Pin[] = [];
  #before: Version[] = [];
  #after: Version[] = [];
  #last = { field: "", at: 0 };
  #writer = Math.random();
  /** What this tab last read from the shelf or put there. */
  #seen: Saved | undefined;

  constructor(original: string, shelf: Shelf | undefined) {
    [this.original, this.#shelf] = [original, shelf];
    this.#version = this.#first;
    const saved = this.#read<Saved>("");
    if (saved?.format === 1 && saved.original === original) this.#take((this.#seen = saved));
    else if (saved) this.#save();
    this.aside = this.#read(" aside") ?? [];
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

  /** Keeps a copy of the work on show, which is about to be replaced. */
  setAside(): void {
    this.#changeAside(this.#saved);
    this.#writer = Math.random();
  }

  /** Work that is brought back changes places with that on show. */
  decide(work: Saved, isWanted: boolean): void {
    if (isWanted) this.setAside();
    this.#changeAside(undefined, work);
    if (isWanted) this.#take(work);
  }

  get #saved(): Saved {
    return { format: 1, original: this.original, version: this.#version, pins: this.#pins, writer: this.#writer };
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
    const [saved, stored] = [this.#saved, this.#read<Saved>("")];
    const isForeign = JSON.stringify(stored) !== JSON.stringify(this.#seen);
    const isUntouched = this.text === this.original && this.#pins.length === 0;
    const hasRoom = this.#changeAside(isForeign ? stored : undefined, saved);
    const isPut = hasRoom && this.#put("", isUntouched ? undefined : saved) && !!this.#shelf;
    if (isPut) this.#seen = isUntouched ? undefined : saved;
    [this.isSaved, this.isRestored] = [isPut || this.text === this.original, false];
  }

  /** Each writer has one place there. */
  #changeAside(added: Saved | undefined, removed?: Saved): boolean {
    const isChanged = added?.format === 1 && added.version.text !== added.original;
    const isKept = ({ writer }: Saved): boolean =>
      !(removed && writer === removed.writer) && !(isChanged && writer === added.writer);
    this.aside = [...(this.#read<Saved[]>(" aside") ?? []).filter(isKept), ...(isChanged ? [added] : [])];
    return this.#put(" aside", this.aside.length > 0 ? this.aside : undefined);
  }

  /** A sandbox has no storage, and any page's may be full. */
  #put(suffix: string, content: Saved | Saved[] | undefined): boolean {
    try {
      if (content === undefined) this.#shelf?.storage().removeItem(this.#shelf.key + suffix);
      else this.#shelf?.storage().setItem(this.#shelf.key + suffix, JSON.stringify(content));
      return true;
    } catch {
      return false;
    }
  }

  #read<T>(suffix: string): T | undefined {
    try {
      return JSON.parse(this.#shelf?.storage().getItem(this.#shelf.key + suffix) ?? "null") ?? undefined;
    } catch {
      return undefined;
    }
  }
}
