/** The files of a flood, and the series that are read from them. */

import { max, sum } from "d3-array";
import type { Column, DroppedFile, Taken } from "../../src/engine/protocol.ts";
import { PermeateError } from "../../src/error.ts";
import { listsOf, read, readSeries } from "../../src/session/readers.ts";
import type { Table } from "../../src/values.ts";
import { type Flood, numberOf } from "./flood.ts";
import { MEANINGS, type Meaning, type MeaningName, guessMeanings, guessTime } from "./meanings.ts";

/** One column of a file, and what the visitor says of it. */
export interface Reading {
  column: Column;
  meaning?: MeaningName;
  unit: string;
  /** In the column's unit. */
  sigma: string;
  /** For an inlet's pressure, if no column has the outlet's. */
  outlet: string;
}

export interface Sheet {
  file: DroppedFile;
  /** The column of times. */
  time: number;
  timeUnit: string;
  /** What its clock read when the flood began, if that was not its first reading. */
  zero?: string;
  readings: Reading[];
  complaint?: string;
}

export interface Outcome {
  taken?: Taken;
  complaint?: string;
}

/** By the file and the keys that it was read with. There is no outcome while it is being read. */
const outcomes = new WeakMap<Uint8Array, Map<string, Outcome | undefined>>();

/** A workbook names its sheets when it is asked for one that none can be called. */
async function otherSheets(file: DroppedFile): Promise<string> {
  if (file.part || !/\.xls/i.test(file.name)) return "";
  const complaint = await read("columns", { ...file, part: "?" }, 0).then(String, String);
  return complaint.match(/its sheets are: .*,.*(?=\))/)?.[0].replace(/^/, ". Name another sheet above; ") ?? "";
}

export async function openSheet(file: DroppedFile): Promise<Sheet> {
  try {
    const columns = await read("columns", file, 0);
    if (columns.length < 2) throw new PermeateError(`${file.name} needs a column of times and one of readings`);
    const time = guessTime(columns);
    const meanings = guessMeanings(columns.filter(([number]) => number !== time));
    return {
      file,
      time,
      timeUnit: "",
      readings: columns.map((column) => ({
        column,
        meaning: meanings.get(column[0]),
        unit: "",
        sigma: "",
        outlet: "",
      })),
    };
  } catch (cause) {
    return {
      file,
      time: 1,
      timeUnit: "",
      readings: [],
      complaint: PermeateError.from(cause).message + (await otherSheets(file)),
    };
  }
}

export function readingOf({ readings, time }: Sheet, meaning: MeaningName): Reading | undefined {
  return readings.find((reading) => reading.meaning === meaning && reading.column[0] !== time);
}

/** A unit that neither the file nor the form gives is asked for, and not assumed. */
async function take(file: DroppedFile, keys: Table): Promise<Outcome> {
  try {
    const taken = await readSeries(file, keys);
    if (!taken.units[0])
      return { complaint: "the file does not give the unit of its times: type it above, such as min" };
    if (!taken.units[1] && keys.quantity !== "mean_saturation")
      return { complaint: "the file does not give this column's unit: type it, such as mbar or mL" };
    if (keys.minus && sum(taken.columns[1]) < 0)
      return { complaint: "the outlet's pressure is above the inlet's: swap the two" };
    return { taken };
  } catch (cause) {
    return { complaint: PermeateError.from(cause).message };
  }
}

/** Nothing while the column is being read, after which `ready` is called. */
export function outcomeOf(
  sheet: Sheet,
  { column, meaning, unit, outlet }: Reading,
  ready: () => void,
): Outcome | undefined {
  const { file, time, timeUnit } = sheet;
  const zero = sheet.zero?.trim() || undefined;
  // A calendar's seconds are plain numbers.
  const start = Number(zero) ? { time_offset: -Number(zero) } : { time_zero: zero };
  if (!meaning || column[0] === time) return {};
  if (meaning === "outlet")
    return readingOf(sheet, "inlet") ? {} : { complaint: "say which column is the inlet's pressure" };
  const minus = meaning === "inlet" && (readingOf(sheet, "outlet")?.column[0] ?? outlet.trim());
  if (minus === "") return { complaint: "say which column is the outlet's pressure, or type it, such as 20 bar" };
  const { quantity } = MEANINGS[meaning];
  const own = quantity === "pressure_drop" ? { minus } : { phase: "any" };
  const keys = {
    quantity,
    ...own,
    ...start,
    time,
    values: column[0],
    unit: unit.trim() || undefined,
    time_unit: timeUnit.trim() || undefined,
  };
  const [known, id] = [outcomes.get(file.bytes) ?? new Map(), JSON.stringify([file.part, keys])];
  if (!known.has(id)) {
    outcomes.set(file.bytes, known.set(id, undefined));
    void take(file, keys).then((outcome) => known.set(id, outcome) && ready());
  }
  return known.get(id);
}

/** What its times count from, if they are a clock's. */
export function clockZeroOf(sheet: Sheet, ready: () => void): string | undefined {
  return (
    sheet.zero?.trim() ||
    sheet.readings.map((reading) => outcomeOf(sheet, reading, ready)?.taken?.clockZero).find(Boolean)
  );
}

/** The `[[measured]]` tables of all that has been read, and when the last reading was taken, in seconds. */
export function measuredOf(sheets: Sheet[], flood: Flood, ready: () => void): { tables: Table[]; end: number } {
  const all = sheets.flatMap((sheet) =>
    sheet.readings.map((reading) => ({ ...reading, ...outcomeOf(sheet, reading, ready) })),
  );
  const tables = all.flatMap(({ meaning, sigma, taken }): Table[] => {
    if (!meaning || !taken) return [];
    const { quantity, phase }: Meaning = MEANINGS[meaning];
    const dead =
      quantity === "production" && numberOf(flood.deadVolume) > 0 ? `${numberOf(flood.deadVolume)} mL` : undefined;
    const noise = taken.units[1] ? `${numberOf(sigma)} ${taken.units[1]}` : numberOf(sigma);
    return [
      {
        quantity,
        phase: phase === "other" ? flood.other : phase,
        dead_volume: dead,
        sigma: sigma.trim() ? noise : undefined,
        ...listsOf(taken),
      },
    ];
  });
  return { tables, end: max(all, ({ taken }) => taken && taken.sizes[0] * (max(taken.columns[0]) ?? 0)) ?? 1 };
}
