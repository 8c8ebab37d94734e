/** What sets one case apart from another. */

import { type Value, inline, isTable, leaves, parse, partsOf } from "./toml.ts";

/** More would not fit a legend. */
const MOST_NAMED = 3;

export interface Described {
  text: string;
  /** Words for the values of some keys, as its sliders have them. */
  names: Map<string, string>;
}

type Difference = [key: string, values: (Value | undefined)[]];

/** Down to where the cases part: at a plain value, or at a table or list that differs in shape. */
function differences(values: (Value | undefined)[], path = ""): Difference[] {
  if (["lesson", "title", "measured", "fit"].includes(path) || new Set(values.map((value) => JSON.stringify(value))).size === 1) return [];
  const parts = values.map(partsOf);
  const shapes = new Set(values.map((value) => (isTable(value) ? `${value.model} ${value.type}` : (value as Value[] | undefined)?.length)));
  if (shapes.size > 1 || parts.includes(undefined)) return [[path, values]];
  const names = new Set(parts.flatMap((each) => each?.map(([name]) => name) ?? []));
  const within = (name: string): (Value | undefined)[] => parts.map((each) => each?.find(([known]) => known === name)?.[1]);
  return [...names].flatMap((name) => differences(within(name), path ? `${path}.${name}` : name));
}

/** The overrides that make the second case of the first, unless it lacks something that the first has. */
export function overrides(own: string, other: string): string[] | undefined {
  const all = differences([own, other].map((text) => parse(text)?.table));
  const settings = all.flatMap(([key, [, value]]) => (value === undefined ? (key === "region" ? ["region=[]"] : []) : [`${key}=${inline(value)}`]));
  return settings.length === all.length ? settings : undefined;
}

function describe([key, values]: Difference, index: number, { text, names }: Described): string {
  const value = values[index];
  const name = key.replace(/^phase\./, "").replaceAll(/[._]/g, " ");
  // Numbers tell apart values that are too long to show.
  const distinct = [...new Set([...values.slice(1), values[0]].map((each) => JSON.stringify(each)))];
  const number = distinct.indexOf(JSON.stringify(value)) + 1;
  if (key.startsWith("region") && !names.has(key) && text.includes("# Painted rock")) return distinct.length > 2 || !values.includes(undefined) ? `painted rock ${number}` : "painted rock";
  if (key === "region") return value ? `${(value as Value[]).length} regions`.replace(/^1 regions/, "1 region") : "no regions";
  if (value === undefined) return `no ${name}`;
  const words = leaves(value).map(([, leaf]) => leaf).join(" ");
  return names.get(key) ?? (words.length <= 30 ? `${name} ${words}` : `${name} no. ${number}`);
}

let last: { cases: Described[]; labels: string[] } | undefined;

/** For each case, its values at the keys on which they do not all agree. */
export function labels(cases: Described[]): string[] {
  if (last?.cases.length === cases.length && last.cases.every(({ text }, k) => text === cases[k].text)) return last.labels;
  const all = differences(cases.map(({ text }) => parse(text)?.table));
  const label = (own: Described, index: number): string => {
    const words = [...new Set(all.map((difference) => describe(difference, index, own)))];
    if (words.length <= MOST_NAMED) return words.join(", ");
    const number = cases.findLastIndex(({ text }) => text === own.text) || cases.length;
    return `${words.slice(0, MOST_NAMED - 1).join(", ")} and ${words.length - MOST_NAMED + 1} more (no. ${number})`;
  };
  last = { cases, labels: cases.map(label) };
  return last.labels;
}
