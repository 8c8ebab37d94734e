/** What a column of a laboratory's log may hold, and what its heading says of that. */

import type { Column } from "../../src/engine/protocol.ts";

export interface Meaning {
  label: string;
  quantity: "pressure_drop" | "production" | "mean_saturation";
  phase?: "water" | "other";
  /** Of a heading that can mean nothing else. */
  sign: RegExp;
}

const VOLUME = String.raw`(?=.*(\b(ml|cc|cm3|cm³|l|m3|bbl)\b|prod|cum|vol))`;

export const MEANINGS = {
  drop: { label: "pressure drop", quantity: "pressure_drop", sign: /^(d|δ|∆|delta) ?p(?![a-z])|drop|diff/ },
  inlet: {
    label: "inlet pressure",
    quantity: "pressure_drop",
    sign: /^(?=.*\bp(ress|\b)).*(inlet|upstream)|^p(ressure)? ?(in|1) *([([]|$)/,
  },
  outlet: {
    label: "outlet pressure",
    quantity: "pressure_drop",
    sign: /^(?=.*\bp(ress|\b)).*(outlet|downstream)|^p(ressure)? ?(out|2) *([([]|$)/,
  },
  waterSaturation: {
    label: "water saturation, mean",
    quantity: "mean_saturation",
    phase: "water",
    sign: /\bsw\b|(water|brine) sat/,
  },
  otherSaturation: {
    label: "oil or gas saturation, mean",
    quantity: "mean_saturation",
    phase: "other",
    sign: /\bs[og]\b|(oil|gas) sat/,
  },
  waterProduced: {
    label: "water produced",
    quantity: "production",
    phase: "water",
    sign: new RegExp(String.raw`^${VOLUME}.*\b(water|brine|wp)\b`),
  },
  otherProduced: {
    label: "oil or gas produced",
    quantity: "production",
    phase: "other",
    sign: new RegExp(String.raw`^${VOLUME}.*\b(oil|gas|np)\b`),
  },
} satisfies Record<string, Meaning>;

export type MeaningName = keyof typeof MEANINGS;
export const NAMES = Object.keys(MEANINGS) as MeaningName[];

/** Of what a rig logs besides. */
const OTHER = /rate|inj|pump|temp|conf|cut|recover|visc|\/ *(min|hr?|s|d)\b/;
/** The surest first. A lone `T` is as often a temperature. */
const TIMES = [/elapsed/, /time|zeit|temps\b|tiempo|tempo\b/, /^t\W+(s|sec|min|hr?|d)\b/, /date/];

function matching(columns: Column[], sign: RegExp): Column[] {
  return columns.filter(([, heading]) => sign.test(heading.toLowerCase().replaceAll("_", " ")));
}

export function guessTime(columns: Column[]): number {
  return [...TIMES.flatMap((sign) => matching(columns, sign)), ...columns][0][0];
}

/** By the column's number. A meaning that two columns could have, or a column that could have two, is left to the visitor. */
export function guessMeanings(columns: Column[]): Map<number, MeaningName> {
  const candidates = columns.filter((column) => matching([column], OTHER).length === 0);
  const found = NAMES.map((name): [Column[], MeaningName] => [matching(candidates, MEANINGS[name].sign), name]);
  const isOnce = (column: Column): boolean => found.filter(([others]) => others.includes(column)).length === 1;
  const sure = new Map(
    found.flatMap(([[column, second], name]) => (column && !second && isOnce(column) ? [[name, column[0]]] : [])),
  );
  if (sure.has("drop") || !sure.has("inlet") || !sure.has("outlet"))
    for (const end of ["inlet", "outlet"] as const) sure.delete(end);
  return new Map([...sure].map(([name, number]) => [number, name]));
}
