/** What crosses between a page and its worker. */

import type { ErrorKind } from "../error.ts";
import type { Summary } from "../result.ts";

export type Triple = [number, number, number];
export type Point = [number, number];

export interface Grid {
  counts: Triple;
  origin: Triple;
  spacing: Triple;
}

/** What stays the same throughout a run. */
export interface Setup {
  lesson?: WrittenLesson;
  title: string;
  phases: string[];
  openings: string[];
  columns: string[];
  fields: string[];
  end: number;
  gravity: Triple;
  grid: Grid;
  lineAxis?: number;
  exactField?: string;
  whyNotExact?: string;
  fractionalFlow?: Point[];
  tangent?: [Point, Point];
  producedMass?: number;
  /** Only the full engine can take its steps. */
  outgrown: boolean;
  /** Each cell's three indices in the grid. */
  voxels: Uint32Array;
  permeability: Float64Array;
  equilibrium?: Float64Array;
}

/** The fields at one time. */
export interface Frame {
  /** The number of steps taken, which is also the row of the history. */
  step: number;
  time: number;
  fields: Record<string, Float64Array>;
  exact?: Float64Array;
  massError: number;
}

export interface Progress {
  /** Rows of the history, end to end. */
  rows: Float64Array;
  frames: Frame[];
  summary: Summary;
  /** Why the run cannot go on. */
  failure?: Fault;
}

/** Markdown, and the line of the case on which it starts. */
export type Prose = [markdown: string, line: number];

/** `[lesson]`, with its numbers in SI units. */
export interface WrittenLesson {
  text?: Prose;
  sliders: { key: string; label: string; value: number; min: number; max: number; log: boolean; whole: boolean; unit?: [string, number] }[];
  questions: [ask: Prose, answer: Prose][];
}

export interface DroppedFile {
  name: string;
  bytes: Uint8Array;
  /** A workbook's sheet, or an Eclipse keyword and perhaps a table's number. */
  part: string;
}

export type Column = [number: number, heading: string];

/** What a file is wanted for, and the cells that a field must fill. */
export interface Wanted {
  key: string;
  unit?: string;
  inPercent: boolean;
  topDown?: boolean;
  cells: number;
  counts: number[];
  gravity: number[];
}

/** A curve's two columns or a field's one, in their units, and what `permeate check` would say of them. */
export interface Taken {
  columns: number[][];
  units: (string | undefined)[];
  capillarySign?: number;
  lines: string[];
  warnings: string[];
}

/** The worker's methods. A slot holds one run at a time. */
export interface Calls {
  start(script: string, module: WebAssembly.Module, threads: number): Promise<void>;
  builtin(name: string): string;
  /** Replaces values in a case's text, then reads the quantities at `keys`. */
  edit(text: string, edits: [string, string][], keys: string[]): { text: string; values: (number | undefined)[] };
  open(slot: number, text: string, overrides: string[]): { setup: Setup; progress: Progress };
  /** Takes steps for a moment, or up to `most`, with a frame every `stride` steps and at the end. */
  advance(slot: number, most: number, stride: number): Progress;
  /** These two are the readers'. Columns count from 1. */
  columns(file: DroppedFile, cells: number): Column[];
  take(file: DroppedFile, columns: number[], isCurve: boolean, wanted: Wanted): Taken;
}

export interface Request {
  method: keyof Calls;
  parameters: unknown[];
}

export interface Fault {
  kind: ErrorKind;
  message: string;
  line?: number;
  /** The engine's memory can no longer be trusted. */
  fatal?: boolean;
}

export type Reply = { value: unknown } | { fault: Fault };
