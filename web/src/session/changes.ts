/** A visitor's changes to a case: they can be undone, and they outlast a reload of the tab. */

/** A slider's moves within this time of each other are one change. */
const DRAG_MILLISECONDS = 1000;
const MOST_CHARACTERS = 20e6;

export class Changes {
  /** Whether the last text could not be kept for a reload. */
  unsaved = false;
  /** Whether the text on show came back from before a reload. */
  restored = false;
  #before: string[] = [];
  #after: string[] = [];
  #last = { key: "", at: 0 };
  readonly #slot: () => string | undefined;

  /** `slot` names where they are kept, if they are to be. */
  constructor(slot: () => string | undefined) {
    this.#slot = slot;
  }

  get canUndo(): boolean {
    return this.#before.length > 0;
  }

  get canRedo(): boolean {
    return this.#after.length > 0;
  }

  /** Notes the text that is about to be changed, at `key` if only one value is. */
  record(text: string, key = ""): void {
    const now = performance.now();
    const isSameDrag = key !== "" && key === this.#last.key && now - this.#last.at < DRAG_MILLISECONDS;
    this.#last = { key, at: now };
    this.#after = [];
    this.restored = false;
    if (!isSameDrag && this.#before.at(-1) !== text) this.#before.push(text);
    while (this.#before.reduce((sum, each) => sum + each.length, 0) > MOST_CHARACTERS) this.#before.shift();
  }

  undo(text: string): string {
    return this.#move(text, this.#before, this.#after);
  }

  redo(text: string): string {
    return this.#move(text, this.#after, this.#before);
  }

  /** A sandbox has no storage, and any page's may be full. */
  save(original: string, text: string): void {
    const slot = this.#slot();
    this.unsaved = false;
    if (slot === undefined) return;
    try {
      sessionStorage.removeItem(slot);
      if (text !== original) sessionStorage.setItem(slot, JSON.stringify([original, text]));
    } catch {
      this.unsaved = text !== original;
    }
  }

  /** The text as it was left, if it was made from the same original. */
  restore(original: string): string {
    try {
      const slot = this.#slot();
      const [from, text] = JSON.parse((slot && sessionStorage.getItem(slot)) || "[]");
      if (from !== original || typeof text !== "string") return original;
      this.record(original);
      this.restored = true;
      return text;
    } catch {
      return original;
    }
  }

  #move(text: string, from: string[], to: string[]): string {
    const other = from.pop();
    if (other === undefined) return text;
    to.push(text);
    this.#last.key = "";
    this.restored = false;
    return other;
  }
}
