/** The readers of files. They are large and seldom needed, so they have a worker of their own, for a while. */

import { Engine } from "../engine/client.ts";
import type { Calls, DroppedFile, Taken } from "../engine/protocol.ts";
import { PermeateError } from "../error.ts";
import { FILES } from "../files.ts";
import { documentOf } from "../toml.ts";
import type { Table } from "../values.ts";

const MOST_BYTES = 32 << 20;
const IDLE_MILLISECONDS = 5000;
let [engine, calls]: [Engine | undefined, number] = [undefined, 0];
let timer: ReturnType<typeof setTimeout> | undefined;

export async function read<M extends "columns" | "take" | "series">(
  method: M,
  ...parameters: Parameters<Calls[M]>
): Promise<ReturnType<Calls[M]>> {
  if (!engine || engine.ended) engine = new Engine(1, FILES.readers);
  clearTimeout(timer);
  calls++;
  try {
    return await engine.call(method, ...parameters);
  } finally {
    if (--calls === 0) timer = setTimeout(() => engine?.end(), IDLE_MILLISECONDS);
  }
}

export async function fileOf(file: File): Promise<DroppedFile> {
  if (file.size > MOST_BYTES)
    throw new PermeateError(`${file.name} is larger than the ${MOST_BYTES >> 20} MiB that a page takes`);
  return { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()), part: "" };
}

/** As the command reads a `[[measured]]` table with these keys. */
export function readSeries(file: DroppedFile, keys: Table): Promise<Taken> {
  return read("series", file, documentOf({ ...keys, file: file.name, sheet: file.part || undefined }));
}

/** Without the digits that a change of unit leaves. */
export function rounded(values: number[]): number[] {
  return values.map((value) => Number(value.toPrecision(9)));
}

/** The keys of a `[[measured]]` table that hold these numbers. */
export function listsOf({ columns, units }: Taken): Table {
  return { time_unit: units[0], unit: units[1], time: rounded(columns[0]), values: rounded(columns[1]) };
}
