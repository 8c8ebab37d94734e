/** The one owner of what a visitor has typed, dropped and fitted. The browser keeps each flood's work until it is deleted. */

import { createStore, del, get, update } from "idb-keyval";
import type { FitPicture } from "../../src/engine/protocol.ts";
import type { Sheet } from "./data.ts";
import type { Flood } from "./flood.ts";

export interface Result {
  picture: FitPicture;
  isDone: boolean;
  /** The starts, runs and seconds, in words. */
  effort: string;
  /** The `inputsOf` its work, when it was made. */
  inputs: string;
}

/** Later releases must read it. */
export interface Work {
  format: 1;
  id: string;
  /** Counts its saves, so that two tabs do not save over each other. */
  revision: number;
  flood: Flood;
  sheets: Sheet[];
  /** A case that was typed or dropped. It is kept while the forms are shown. */
  ownCase?: string;
  showsCase: boolean;
  /** The oldest first. */
  results: Result[];
}

export interface Entry {
  id: string;
  name: string;
  savedAt: number;
}

const INDEX = "index";

/** All that a fit of it depends on. */
export function inputsOf({ flood, sheets, ownCase = "", showsCase }: Work): string {
  return showsCase
    ? ownCase
    : JSON.stringify([flood, sheets.map(({ file, ...choices }) => [file.name, file.part, file.bytes.length, choices])]);
}

export function newWork(from: Pick<Work, "flood" | "sheets"> & Partial<Work>): Work {
  return { showsCase: false, results: [], ...from, format: 1, id: `${Date.now()} ${Math.random()}`, revision: 0 };
}

export class Works {
  /** Those that are saved, the latest first. */
  entries: Entry[] = [];
  /** Whether a save has failed, as it does where storage is forbidden or full. */
  hasFailed = false;
  readonly #store = createStore("permeate", "floods");
  readonly #unsaved = new Map<Work, { name: string }>();
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  get isSafe(): boolean {
    return this.#unsaved.size === 0 && !this.hasFailed;
  }

  async list(): Promise<Entry[]> {
    return (this.entries = (await this.#get<Entry[]>(INDEX)) ?? []);
  }

  async open(id: string): Promise<Work | undefined> {
    return [...this.#unsaved.keys()].find((work) => work.id === id) ?? this.#get(id);
  }

  /** Changes that come during a save go into one more. */
  async save(work: Work, name: string): Promise<void> {
    const isSaving = this.#unsaved.has(work);
    const ticket = { name };
    this.#unsaved.set(work, ticket);
    if (isSaving) return;
    try {
      await this.#write(work, name);
      this.hasFailed = false;
    } catch {
      this.hasFailed = true;
    }
    const last = this.#unsaved.get(work) ?? ticket;
    this.#unsaved.delete(work);
    if (last === ticket) this.#changed();
    else await this.save(work, last.name);
  }

  async remove({ id }: Work): Promise<void> {
    await this.#index((entries) => entries.filter((entry) => entry.id !== id));
    await del(id, this.#store);
  }

  async #get<T>(key: string): Promise<T | undefined> {
    try {
      return await get(key, this.#store);
    } catch {
      return undefined;
    }
  }

  async #write(work: Work, name: string): Promise<void> {
    let isTaken = false;
    const unlessTaken = (stored: Work | undefined): Work => {
      if (!stored || stored.revision === work.revision) return { ...work, revision: ++work.revision };
      isTaken = true;
      return stored;
    };
    await update(work.id, unlessTaken, this.#store);
    // Another tab has changed it since, so this one goes on as a copy.
    if (isTaken) return this.#write(Object.assign(work, newWork(work)), name);
    await this.#index((entries) => [
      { id: work.id, name, savedAt: Date.now() },
      ...entries.filter(({ id }) => id !== work.id),
    ]);
  }

  #index(change: (entries: Entry[]) => Entry[]): Promise<void> {
    return update<Entry[]>(INDEX, (entries = []) => (this.entries = change(entries)), this.#store);
  }
}
