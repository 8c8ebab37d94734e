/** Turns a dropped table or field into numbers in the case's text, so that a share link holds them too. */

import { Engine } from "../engine/client.ts";
import type { Column, DroppedFile, Setup, Taken, Wanted } from "../engine/protocol.ts";
import { FILES } from "../files.ts";
import { phaseName } from "../format.ts";

export interface Target {
  key: string;
  label: string;
  phase?: string;
  /** What the first column of a curve or a measured series holds. A field has only values. */
  along?: Wanted["along"];
}

export interface Use {
  target: Target;
  /** From 1: the two columns of a curve or a series, or perhaps a field's column. */
  columns: number[];
  unit: string;
  timeUnit: string;
  /** The phase whose saturation the table lists. */
  of: string;
  inPercent: boolean;
  fit: boolean;
  /** The order of a field's layers, if it is not the mesh's. */
  topDown?: boolean;
}

export function targets({ phases }: Setup): Target[] {
  const curves = (key: string, name: string): Target[] =>
    phases.map((phase) => ({ key: `phase.${phase}.${key}`, label: `${name} of ${phaseName(phase)}`, phase, along: "saturation" }));
  const series = (key: string, name: string): Target[] => phases.map((phase) => ({ key, label: `measured ${name} of ${phaseName(phase)}`, phase, along: "time" }));
  const drop: Target = { key: "pressure_drop", label: "measured pressure drop", along: "time" };
  const measured = [drop, ...series("production", "production"), ...series("mean_saturation", "mean saturation")];
  const fields = ["porosity", "permeability"].map((name) => ({ key: `rock.${name}`, label: `the rock's ${name}` }));
  return [...curves("relperm", "relative permeability"), ...curves("capillary", "capillary pressure"), ...fields, ...measured];
}

/** The readers are large and seldom needed, so they have a worker of their own, for a moment. */
async function withReaders<T>(work: (readers: Engine) => Promise<T>): Promise<T> {
  const readers = new Engine(1, FILES.readers);
  try {
    return await work(readers);
  } finally {
    readers.end();
  }
}

export function columnsOf(file: DroppedFile, cells: number): Promise<Column[]> {
  return withReaders((readers) => readers.call("columns", file, cells));
}

export function take(file: DroppedFile, use: Use, { grid, gravity }: Setup, cells: number): Promise<Taken> {
  const { target: { key, along }, columns, unit, timeUnit, inPercent, topDown } = use;
  const alongUnit = (along === "time" ? timeUnit : inPercent && "%") || undefined;
  const wanted = { key, unit: unit || undefined, along, alongUnit, topDown, cells, counts: grid.counts, gravity };
  return withReaders((readers) => readers.call("take", file, columns, wanted));
}

function list(values: Iterable<number>): string {
  return `[${Array.from(values, (value) => (Number.isFinite(value) ? Number(value.toPrecision(9)) : "nan")).join(", ")}]`;
}

function setting(key: string, text: string | undefined): string[] {
  return text ? [`${key} = ${JSON.stringify(text)}`] : [];
}

/** The case's text with one more measured series. */
export function withMeasured(text: string, { columns, units }: Taken, { target }: Use): string {
  const settings = [setting("quantity", target.key), setting("phase", target.phase), setting("time_unit", units[0]), setting("unit", units[1])];
  return [text.trimEnd(), "", "[[measured]]", ...settings.flat(), `time = ${list(columns[0])}`, `values = ${list(columns[1])}`, ""].join("\n");
}

/** The TOML value for the target's key. The core checks it as it would any other. */
export function inlined({ columns, units, capillarySign }: Taken, { target, of, fit }: Use): string {
  if (!target.phase) return `{ ${[...setting("unit", units[0]), `values = ${list(columns[0])}`].join(", ")} }`;
  const sign = capillarySign && target.key.endsWith("capillary") ? capillarySign * (of === target.phase ? 1 : -1) : 1;
  const options = [...setting("of", of), ...setting("unit", units[1]), ...setting("saturation_unit", units[0]), ...(fit ? ["fit = true"] : [])];
  const data = [`saturation = ${list(columns[0])}`, `values = ${list(columns[1].map((value) => sign * value))}`];
  return `{ ${['model = "table"', ...options, ...data].join(", ")} }`;
}
