/** What crosses between a page and its worker. */

import type { ErrorKind } from "../error.ts";
import type { Summary } from "../result.ts";

export type Triple = [number, number, number];
export type Point = [number, number];

export interface Grid {
  counts: Triple;
  /** Whether its voxels are the mesh's own. If not, a cell is drawn in the one that holds its centre. */
  isMesh: boolean;
  /** Along each axis, where the faces between its layers lie, both ends included. */
  edges: number[][];
}

/** One kind of rock: for each phase, its own saturation, relative permeability and capillary pressure. */
export interface RockCurves {
  /** From 1, or 0 for the phases' own curves. */
  region: number;
  phases: Triple[][];
}

export interface Mark {
  role: "inlet" | "outlet" | "open" | "plate" | "injector" | "producer" | "seal";
  cells: number[];
  /** For each cell, the axis from 1 that its face points along, negative if backwards; or 0 for the cell itself. */
  sides: number[];
}

export interface Measured {
  /** Where it was read, if that is not at the sample's ends. */
  remark: string;
  quantity: "pressure_drop" | "production" | "mean_saturation" | "saturation_profile" | "concentration";
  phase: string;
  /** When a profile was taken. */
  at?: number;
  points: Point[];
}

export interface Series {
  time: Float64Array;
  values: Float64Array;
}

/** The core's observations so far, in SI units. All but the first two are for each phase. */
export interface Observations {
  injected: Series;
  pressure_drop: Series;
  recovery: Series[];
  cut: Series[];
  production: Series[];
  mass_produced: Series[];
  mean_saturation: Series[];
}

/** What stays the same throughout a run. */
export interface Setup {
  title: string;
  phases: string[];
  openings: string[];
  wells: string[];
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
  curves: RockCurves[];
  marks: Mark[];
  measured: Measured[];
  /** Only the full engine can take its steps. */
  outgrown: boolean;
  /** Each cell's three indices in the grid. */
  voxels: Uint32Array;
  /** Each cell's x, y and z, m. */
  centres: Float64Array;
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
  observations?: Observations;
  /** Why the run cannot go on. */
  failure?: Fault;
}

/** Markdown, and the line of the case on which it starts. */
export type Prose = [markdown: string, line: number];

/** Its numbers are in SI units, and those of a choice are indices. */
export interface Slider {
  key: string;
  also: string[];
  label: string;
  value: number;
  /** With a scale, only the two ends. */
  stops: number[];
  scale?: "linear" | "log";
  whole: boolean;
  /** As a case spells it, with its size. */
  unit?: [name: string, size: number];
  choices?: string[];
}

export interface Comparison {
  label: string;
  overrides: string[];
  /** It stands in for an exact solution. */
  reference: boolean;
}

/** `[lesson]`, as the core has checked it. */
export interface Lesson {
  text?: Prose;
  plots: string[];
  againstTime: boolean;
  label?: string;
  exact: boolean;
  timePower: number;
  sliders: Slider[];
  comparisons: Comparison[];
  questions: [ask: Prose, answer: Prose, needsBrush: boolean][];
  notes: string[];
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
  /** Whether it is a table against saturation, and not a field. */
  isCurve: boolean;
  saturationUnit?: string;
  topDown?: boolean;
  cells: number;
  counts?: number[];
  gravity: number[];
}

/** A curve's two columns or a field's one, in their units, and what `permeate check` would say of them. */
export interface Taken {
  columns: number[][];
  units: (string | undefined)[];
  /** Of those, in SI units. */
  sizes: number[];
  capillarySign?: number;
  /** What the clock read at time 0, if the times are a clock's. */
  clockZero?: string;
  lines: string[];
}

export interface FitProgress {
  misfit: number;
  runs: number;
  finished: number;
  starts: number;
  /** How many times finer than the case's own the cells now are. */
  refinement: number;
  isDone: boolean;
}

/** The best of a fit so far, in SI units. A point of a curve is its best value and the ends of its band. */
export interface FitPicture {
  misfit: number;
  /** The heading, then a row for each. */
  parameters: string[][];
  series: {
    name: string;
    unit: string;
    rms: number;
    sigma: number;
    traces: { at?: number; measured: Point[]; simulated: Point[] }[];
  }[];
  curves: { phase: string; relperm: Triple[]; capillary: Triple[]; reached: Point }[];
  warnings: string[];
  files: [name: string, text: string][];
}

/** The worker's methods. A slot holds one run at a time. */
export interface Calls {
  start(script: string, module: WebAssembly.Module, threads: number): Promise<void>;
  /** The text's own lesson, or else as much of `spare` as suits it. */
  lesson(text: string, spare: string): Lesson | undefined;
  open(slot: number, text: string, overrides: string[], isObserved: boolean): { setup: Setup; progress: Progress };
  /** Takes steps for a moment, or up to `most`, with a frame every `stride` steps and at the end. */
  advance(slot: number, most: number, stride: number): Progress;
  /** These three are the fitter's. */
  beginFit(text: string): void;
  advanceFit(): FitProgress;
  pictureOfFit(): FitPicture;
  /** These three are the readers'. Columns count from 1. */
  columns(file: DroppedFile, cells: number): Column[];
  take(file: DroppedFile, columns: number[], wanted: Wanted): Taken;
  /** `keys` are those of a `[[measured]]` table, as TOML. */
  series(file: DroppedFile, keys: string): Taken;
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
