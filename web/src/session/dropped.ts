/** Turns a dropped table or field into numbers in the case's text, so that a share link holds them too. */

import { Engine } from "../engine/client.ts";
import type { DroppedFile, Setup } from "../engine/protocol.ts";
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

export function headings(file: DroppedFile): Promise<string[]> {
  return withReaders((readers) => readers.call("headings", file));
}

function list(values: Iterable<number>): string {
  return `[${Array.from(values, (value) => (Number.isFinite(value) ? Number(value.toPrecision(9)) : "nan")).join(", ")}]`;
}

/** The TOML value for the target's key. The core checks it as it would any other. */
export async function inlined(file: DroppedFile, use: Use, cells: number): Promise<string> {
  const { target, columns, of } = use;
  const unit = use.unit ? [`unit = ${JSON.stringify(use.unit)}`] : [];
  if (!target.phase) {
    const values = await withReaders((readers) => readers.call("field", file, columns, cells));
    return `{ ${[...unit, `values = ${list(values)}`].join(", ")} }`;
  }
  const [rows, convention] = await withReaders((readers) => readers.call("table", file, columns));
  const sign = convention && target.key.endsWith("capillary") ? convention * (of === target.phase ? 1 : -1) : 1;
  const options = [...unit, ...(use.inPercent ? ['saturation_unit = "%"'] : []), ...(use.fit ? ["fit = true"] : [])];
  const data = [`saturation = ${list(rows.map(([saturation]) => saturation))}`, `values = ${list(rows.map(([, value]) => sign * value))}`];
  return `{ ${['model = "table"', `of = ${JSON.stringify(of)}`, ...options, ...data].join(", ")} }`;
}
