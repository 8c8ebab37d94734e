/** The files of a flood, and which of their columns hold what. */

import { Engine } from "../../src/engine/client.ts";
import type { Column, DroppedFile, Taken } from "../../src/engine/protocol.ts";
import { PermeateError } from "../../src/error.ts";
import { FILES } from "../../src/files.ts";
import type { Series } from "./flood.ts";

export interface Meaning extends Pick<Series, "quantity" | "isOfWater"> {
  label: string;
  /** Of a heading that suggests it, the surest first. */
  hints: RegExp[];
}

export const MEANINGS: Meaning[] = [
  { label: "pressure drop", quantity: "pressure_drop", isOfWater: false, hints: [/^d(elta)?.?p|δp|drop|diff/i, /press/i] },
  { label: "water saturation, mean", quantity: "mean_saturation", isOfWater: true, hints: [/(\b|_)sw(\b|_)|saturation/i] },
  { label: "water produced", quantity: "production", isOfWater: true, hints: [/water|brine|wp/i] },
  { label: "oil or gas produced", quantity: "production", isOfWater: false, hints: [/oil|gas|np\b/i] },
];

/** Headings of what a rig logs besides. */
const OTHER = /rate|inj|(\b|_|^p)(in|out)(\b|_)|inlet|outlet|upstream|downstream|back|conf|pore.?p|pump|temp|\/\s*(min|h|s)\b/i;

/** One column of a file, and what is made of it. */
export interface Reading {
  column: Column;
  meaning?: Meaning;
  unit: string;
  taken?: Taken;
  complaint?: string;
}

export interface Sheet {
  file: DroppedFile;
  /** The column of times. */
  time: number;
  timeUnit: string;
  readings: Reading[];
  complaint?: string;
}

let readers: Engine | undefined;

function engine(): Engine {
  if (!readers || readers.ended) readers = new Engine(1, FILES.readers);
  return readers;
}

/** A workbook names its sheets when it is asked for one that none can be called. */
async function otherSheets(file: DroppedFile): Promise<string> {
  if (file.part || !/\.xls/i.test(file.name)) return "";
  const complaint = await engine().call("columns", { ...file, part: "?" }, 0).then(String, String);
  return complaint.match(/its sheets are: .*,.*(?=\))/)?.[0].replace(/^/, ". Name another sheet above; ") ?? "";
}

/** With a guess from its headings. Of two columns that seem to be the same thing, only the first is taken. */
export async function openSheet(file: DroppedFile): Promise<Sheet> {
  try {
    const columns = await engine().call("columns", file, 0);
    if (columns.length < 2) throw new PermeateError(`${file.name} needs a column of times and one of readings`);
    const [time] = columns.find(([, heading]) => /time|^t\b|^t_|zeit|temps/i.test(heading)) ?? columns[0];
    const candidates = columns.filter(([index, heading]) => index !== time && !OTHER.test(heading));
    const meanings = new Map<Column, Meaning>();
    for (const meaning of MEANINGS) {
      const found = meaning.hints.flatMap((hint) => candidates.filter((column) => hint.test(column[1]) && !meanings.has(column)));
      if (found.length > 0) meanings.set(found[0], meaning);
    }
    const guess = (column: Column): Reading => ({ column, meaning: meanings.get(column), unit: "" });
    return await read({ file, time, timeUnit: "", readings: columns.map(guess) });
  } catch (cause) {
    return { file, time: 1, timeUnit: "", readings: [], complaint: PermeateError.from(cause).message + (await otherSheets(file)) };
  }
}

/** Reads each column that has a meaning. A unit that neither the file nor the form gives is asked for, and not assumed. */
export async function read(sheet: Sheet): Promise<Sheet> {
  const one = async ({ column, meaning, unit }: Reading): Promise<Reading> => {
    if (!meaning || column[0] === sheet.time) return { column, unit };
    const wanted = { key: meaning.quantity, unit: unit || undefined, along: "time" as const, alongUnit: sheet.timeUnit || undefined, cells: 0, counts: [0, 0, 0], gravity: [0, 0, 0] };
    try {
      const taken = await engine().call("take", sheet.file, [sheet.time, column[0]], wanted);
      if (!taken.units[0]) throw new PermeateError("the file does not give the unit of its times: type it above, such as min");
      if (!taken.units[1] && meaning.quantity !== "mean_saturation") throw new PermeateError("the file does not give this column's unit: type it, such as mbar or mL");
      return { column, meaning, unit, taken };
    } catch (cause) {
      return { column, meaning, unit, complaint: PermeateError.from(cause).message };
    }
  };
  return { ...sheet, readings: await Promise.all(sheet.readings.map(one)) };
}

export function seriesOf(sheets: Sheet[]): Series[] {
  const readings = sheets.flatMap((sheet) => sheet.readings);
  return readings.flatMap(({ meaning, taken }) => (meaning && taken ? [{ ...meaning, taken, end: taken.sizes[0] * taken.columns[0].reduce((a, b) => Math.max(a, b)) }] : []));
}
