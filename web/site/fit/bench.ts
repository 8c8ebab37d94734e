/** The flood that the page shows, and all that a visitor can do to it. Nothing here discards work but `remove`. */

import type { DroppedFile } from "../../src/engine/protocol.ts";
import { PermeateError } from "../../src/error.ts";
import { fetchOrSay } from "../../src/load.ts";
import { fileOf } from "../../src/session/readers.ts";
import { readCase } from "../../src/share.ts";
import { edited, loadEditor } from "../../src/toml.ts";
import { caseOf } from "./case.ts";
import { type Sheet, measuredOf, openSheet } from "./data.ts";
import { Fitting } from "./fitting.ts";
import { EXAMPLE } from "./flood.ts";
import { type Result, type Work, Works, inputsOf, newWork } from "./work.ts";

const EXAMPLE_FILE = "synthetic-example.csv";

export const isExample = ({ file }: Sheet): boolean => file.name === EXAMPLE_FILE;

function nameOf({ sheets, showsCase }: Work): string {
  const files = sheets.some(isExample) ? "A synthetic example" : sheets.map(({ file }) => file.name).join(", ");
  return showsCase
    ? `A case of your own${sheets.some(isExample) || !files ? "" : `, with ${files}`}`
    : files || "A flood with no data";
}

export class Bench {
  readonly works: Works;
  /** There is none until the page has started. */
  work: Work | undefined;
  /** The last that was started for this work. */
  fitting: Fitting | undefined;
  /** Of the work's results, the one on show. By default, the last. */
  chosen: number | undefined;
  complaint: string | undefined;
  /** Files that are being opened. */
  pending = 0;
  readonly #changed: () => void;
  #turn: Promise<void> = Promise.resolve();

  constructor(changed: () => void) {
    [this.#changed, this.works] = [changed, new Works(changed)];
  }

  get result(): Result | undefined {
    return this.work?.results.at(this.chosen ?? -1);
  }

  start(): Promise<void> {
    return this.#attempt(async () => {
      const [[latest]] = await Promise.all([this.works.list(), loadEditor()]);
      await this.#open(latest?.id);
    });
  }

  /** A saved work, or else the example afresh. */
  open(id?: string): Promise<void> {
    return this.#attempt(() => this.#open(id));
  }

  remove(): Promise<void> {
    return this.#attempt(async () => {
      if (this.work) await this.works.remove(this.work);
      await this.#open(this.works.entries[0]?.id);
    });
  }

  change(changes: Partial<Work>, work: Work | undefined = this.work): void {
    if (work) void this.works.save(Object.assign(work, changes), nameOf(work));
    this.complaint = undefined;
    this.#changed();
  }

  /** A case that would replace another starts a new work. */
  takeCase(ownCase: string): void {
    if (this.work?.ownCase !== undefined && this.work.ownCase !== ownCase)
      this.#show(newWork({ ...this.work, results: [] }));
    this.change({ ownCase, showsCase: true });
  }

  takeFiles(files: File[]): Promise<void> {
    return this.#attempt(async () => {
      for (const file of files) {
        // oxlint-disable no-await-in-loop -- They are listed in the order in which they came.
        if (/\.toml$/i.test(file.name)) this.takeCase(await readCase(file.stream()));
        else await this.#addSheet(await fileOf(file));
      }
    });
  }

  replaceSheet(earlier: Sheet, sheet: Sheet | undefined): void {
    this.change({ sheets: this.work?.sheets.flatMap((other) => (other === earlier ? (sheet ?? []) : other)) });
  }

  choosePart(sheet: Sheet, part: string): Promise<void> {
    return this.#attempt(async () => this.replaceSheet(sheet, await openSheet({ ...sheet.file, part })));
  }

  caseOfForms(work: Work): string {
    const { tables, end } = measuredOf(work.sheets, work.flood, this.#changed);
    return edited("", caseOf(work.flood, nameOf({ ...work, showsCase: false }), end, tables));
  }

  fit(work: Work): void {
    const [inputs, place] = [inputsOf(work), work.results.length];
    const found = (result: Omit<Result, "inputs">): void =>
      this.change({ results: work.results.toSpliced(place, 1, { ...result, inputs }) }, work);
    this.fitting = new Fitting(work.showsCase ? (work.ownCase ?? "") : this.caseOfForms(work), this.#changed, found);
    [this.chosen, this.complaint] = [undefined, undefined];
    this.#changed();
  }

  #show(work: Work): void {
    this.fitting?.stop();
    [this.work, this.fitting, this.chosen] = [work, undefined, undefined];
  }

  async #open(id: string | undefined): Promise<void> {
    const saved = id && (await this.works.open(id));
    if (saved) return this.#show(saved);
    const response = await fetchOrSay(new URL(EXAMPLE_FILE, import.meta.url), "the example");
    const sheet = await openSheet({
      name: EXAMPLE_FILE,
      bytes: new Uint8Array(await response.arrayBuffer()),
      part: "",
    });
    this.#show(newWork({ flood: EXAMPLE, sheets: [sheet] }));
  }

  /** A second file of one name is numbered, as a browser's downloads are. */
  async #addSheet(file: DroppedFile): Promise<void> {
    const others = this.work?.sheets.filter((sheet) => !isExample(sheet)) ?? [];
    const names = [file.name, ...others.map((_, k) => file.name.replace(/(\.\w+)?$/, ` (${k + 2})$1`))];
    const name = names.find((free) => others.every((other) => other.file.name !== free)) ?? file.name;
    const sheet = await openSheet({ ...file, name });
    this.change({
      showsCase: false,
      sheets: [...(this.work?.sheets.filter((other) => !isExample(other)) ?? []), sheet],
    });
  }

  /** One at a time, so that a file which is dropped early joins the work that is being opened. */
  #attempt(act: () => Promise<void>): Promise<void> {
    this.pending++;
    this.#changed();
    const report = (cause: unknown): void => void (this.complaint = PermeateError.from(cause).message);
    return (this.#turn = this.#turn
      .then(act)
      .catch(report)
      .then(() => {
        this.pending--;
        this.#changed();
      }));
  }
}
