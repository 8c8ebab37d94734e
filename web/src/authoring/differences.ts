/** What sets one case apart from another. */

import { type Table, type Value, isPaint, isTable, leaves, partsOf, tablesOf } from "../values.ts";

/** Besides those of sliders. More would not fit a legend. */
const MOST_NAMED = 4;
const IGNORED = ["lesson", "title", "measured", "fit"];

export interface Described {
  table: Table;
  /** The keys that each moves, and where it stands in words. */
  sliders: { keys: string[]; words: string }[];
}

type Difference = [key: string, values: (Value | undefined)[]];

const kinds = (values: unknown[]): string[] => [...new Set(values.map((value) => JSON.stringify(value)))];

/** Down to where the cases part: at a plain value, or at a table or list that differs in shape. */
function differences(values: (Value | undefined)[], path = ""): Difference[] {
  if (IGNORED.includes(path) || kinds(values).length === 1) return [];
  const parts = values.map(partsOf);
  const shapes = kinds(
    values.map((value) => (isTable(value) ? [value.model, value.type] : (value as Value[] | undefined)?.length)),
  );
  if (shapes.length > 1 || parts.includes(undefined)) return [[path, values]];
  const names = new Set(parts.flatMap((each) => each?.map(([name]) => name) ?? []));
  const within = (name: string): (Value | undefined)[] =>
    parts.map((each) => each?.find(([known]) => known === name)?.[1]);
  return [...names].flatMap((name) => differences(within(name), path ? `${path}.${name}` : name));
}

/** The keys and values that make the second case of the first, unless it lacks something that the first has. */
export function overrides(own: Table, other: Table): [string, Value][] | undefined {
  const all = differences([own, other]).map(([key, [, value]]) => [key, value ?? (key === "region" ? [] : undefined)]);
  return all.every(([, value]) => value !== undefined) ? (all as [string, Value][]) : undefined;
}

/** With the paint under a key of its own, so that it hides no change to another region. */
function withPaintApart(table: Table): Table {
  const regions = tablesOf(table.region);
  return {
    ...table,
    region: regions.filter((region) => !isPaint(region)),
    paint: JSON.stringify(regions.filter(isPaint)),
  };
}

function describe([key, values]: Difference, index: number): string {
  const value = values[index];
  const name = key.replace(/^phase\./, "").replaceAll(/[._]/g, " ");
  // Numbers tell apart values that are too long to show.
  const distinct = kinds([...values.slice(1), values[0]].filter((each) => each !== "[]"));
  const number = distinct.indexOf(JSON.stringify(value)) + 1;
  if (key === "paint") return value === "[]" ? "no paint" : `painted rock${distinct.length > 1 ? ` ${number}` : ""}`;
  if (key === "region") return `${(value as Value[]).length} regions`.replace(/^1 regions/, "1 region");
  if (value === undefined) return `no ${name}`;
  const words = leaves(value)
    .map(([, leaf]) => leaf)
    .join(" ");
  return words.length <= 30 ? `${name} ${words}` : `${name} no. ${number}`;
}

/** For each case, its sliders and then its other values, wherever the cases do not all agree. */
function labelsOf(cases: Described[]): string[] {
  const wordsAt = ({ sliders }: Described, key: string): string | undefined =>
    sliders.find(({ keys }) => keys[0] === key)?.words;
  const moved = cases[0].sliders.filter(({ keys: [key] }) => {
    const all = cases.map((each) => wordsAt(each, key));
    return !all.includes(undefined) && kinds(all).length > 1;
  });
  // A slider may have added the table that holds its key.
  const isOfSlider = ([key, values]: Difference): boolean =>
    moved.some(({ keys }) =>
      keys.some((own) => own === key || (own.startsWith(`${key}.`) && values.includes(undefined))),
    );
  const others = differences(cases.map(({ table }) => withPaintApart(table))).filter(
    (difference) => !isOfSlider(difference),
  );
  return cases.map((own, index) => {
    // Those that the fewest other cases share say the most.
    const sharers = ([, values]: Difference): number =>
      values.filter((value) => JSON.stringify(value) === JSON.stringify(values[index])).length;
    const named = others.toSorted((a, b) => sharers(a) - sharers(b)).map((difference) => describe(difference, index));
    const more = named.length > MOST_NAMED ? ` and ${named.length - MOST_NAMED} more` : "";
    return [...moved.map(({ keys: [key] }) => wordsAt(own, key)), ...named.slice(0, MOST_NAMED)].join(", ") + more;
  });
}

let last: { cases: Described[]; labels: string[] } | undefined;

/** As `labelsOf`, which is too slow for every frame. */
export function labels(cases: Described[]): string[] {
  const isKnown = (own: Described, k: number): boolean =>
    own.table === cases[k].table && kinds([own.sliders, cases[k].sliders]).length === 1;
  if (last?.cases.length !== cases.length || !last.cases.every(isKnown)) last = { cases, labels: labelsOf(cases) };
  return last.labels;
}
