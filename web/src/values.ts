/** What the text of a case holds. */

export type Value = string | number | boolean | Value[] | Table;
export interface Table {
  [key: string]: Value | undefined;
}

/** Its key is as for `--set`. Setting a key to nothing removes it, and pushing adds an item to a list. */
export type Edit = [action: "set" | "push", key: string, value: Value | undefined];

/** A longer list is data, and counts as one value. */
const LONGEST_LIST = 12;

export function isTable(value: Value | undefined): value is Table {
  return typeof value === "object" && !Array.isArray(value);
}

/** Those of a key such as `region`, which may hold one, a list or none. */
export function tablesOf(value: Value | undefined): Table[] {
  return [value ?? []].flat().filter(isTable);
}

/** A value's parts, by their names in a dotted key. */
export function partsOf(value: Value | undefined): [string, Value][] | undefined {
  if (isTable(value)) return Object.entries(value) as [string, Value][];
  if (!Array.isArray(value) || (value.length > LONGEST_LIST && !isTable(value[0]))) return undefined;
  return value.map((item, k) => [isTable(item) && typeof item.name === "string" ? item.name : String(k + 1), item]);
}

/** Each plain value within, by its dotted key. */
export function leaves(value: Value, path = ""): [string, Value][] {
  return partsOf(value)?.flatMap(([name, part]) => leaves(part, path ? `${path}.${name}` : name)) ?? [[path, value]];
}

/** Whether the brush made this region. */
export function isPaint({ name }: Table): boolean {
  return /^paint-\d+$/.test(String(name));
}
