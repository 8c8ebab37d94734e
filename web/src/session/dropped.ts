/** Turns a dropped table or field into numbers in the case's text, so that a share link holds them too. */

import { Engine } from "../engine/client.ts";
import type { Column, DroppedFile, Setup, Taken } from "../engine/protocol.ts";
import { phaseName } from "../format.ts";

export interface Target {
  key: string;
  label: string;
  /** A curve's phase; a field has none. */
  phase?: string;
}

export interface Use {
  target: Target;
  /** From 1: the saturations and values of a curve, or perhaps a field's column. */
  columns: number[];
  unit: string;
  /** The phase whose saturation the table lists. */
  of: string;
  inPercent: boolean;
  fit: boolean;
  /** The order of a field's layers, if it is not the mesh's. */
  topDown?: boolean;
}

export function targets({ phases }: Setup): Target[] {
  const curves = (key: string, name: string): Target[] =>
    phases.map((phase) => ({ key: `phase.${phase}.${key}`, label: `${name} of ${phaseName(phase)}`, phase }));
  const fields = ["porosity", "permeability"].map((name) => ({ key: `rock.${name}`, label: `the rock's ${name}` }));
  return [...curves("relperm", "relative permeability"), ...curves("capillary", "capillary pressure"), ...fields];
}

/** The readers are large and seldom needed, so they have a worker of their own, for a moment. */
async function withReaders<T>(work: (readers: Engine) => Promise<T>): Promise<T> {
  const readers = new Engine("readers");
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
  const { target, columns, unit, inPercent, topDown } = use;
  const wanted = { key: target.key, unit: unit || undefined, inPercent, topDown, cells, counts: grid.counts, gravity };
  return withReaders((readers) => readers.call("take", file, columns, Boolean(target.phase), wanted));
}

function list(values: Iterable<number>): string {
  return `[${Array.from(values, (value) => (Number.isFinite(value) ? Number(value.toPrecision(9)) : "nan")).join(", ")}]`;
}

/** The TOML value for the target's key. The core checks it as it would any other. */
export function inlined({ columns, units, capillarySign }: Taken, { target, of, fit }: Use): string {
  const setting = (key: string, text: string | undefined): string[] => (text ? [`${key} = ${JSON.stringify(text)}`] : []);
  if (!target.phase) return `{ ${[...setting("unit", units[0]), `values = ${list(columns[0])}`].join(", ")} }`;
  const sign = capillarySign && target.key.endsWith("capillary") ? capillarySign * (of === target.phase ? 1 : -1) : 1;
  const options = [...setting("of", of), ...setting("unit", units[1]), ...setting("saturation_unit", units[0]), ...(fit ? ["fit = true"] : [])];
  const data = [`saturation = ${list(columns[0])}`, `values = ${list(columns[1].map((value) => sign * value))}`];
  return `{ ${['model = "table"', ...options, ...data].join(", ")} }`;
}
