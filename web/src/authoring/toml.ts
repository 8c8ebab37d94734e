/** Reads the text of a case as values, and writes a lesson back into it. */

import { type AST, getStaticTOMLValue, parseTOML } from "toml-eslint-parser";

export type Value = string | number | boolean | Value[] | Table;
export interface Table {
  [key: string]: Value | undefined;
}

/** A longer list is data, and counts as one value. */
const LONGEST_LIST = 12;
const KEPT = 8;
const parsed = new Map<string, { table: Table; statements: AST.TOMLTopLevelTable["body"] } | undefined>();

/** Nothing, if it is not TOML. */
export function parse(text: string): ReturnType<typeof parsed.get> {
  if (parsed.has(text)) return parsed.get(text);
  if (parsed.size >= KEPT) parsed.clear();
  try {
    const program = parseTOML(text.replace(/^\uFEFF/, " "), { tomlVersion: "latest" });
    parsed.set(text, { table: getStaticTOMLValue(program) as Table, statements: program.body[0].body });
  } catch {
    parsed.set(text, undefined);
  }
  return parsed.get(text);
}

export function isTable(value: Value | undefined): value is Table {
  return typeof value === "object" && !Array.isArray(value);
}

/** A value's parts, by their names in a dotted key. */
export function partsOf(value: Value | undefined): [string, Value][] | undefined {
  if (isTable(value)) return Object.entries(value) as [string, Value][];
  if (!Array.isArray(value) || value.length > LONGEST_LIST) return undefined;
  return value.map((item, k) => [isTable(item) && typeof item.name === "string" ? item.name : String(k + 1), item]);
}

/** Each plain value within, by its dotted key. */
export function leaves(value: Value, path = ""): [string, Value][] {
  return partsOf(value)?.flatMap(([name, part]) => leaves(part, path ? `${path}.${name}` : name)) ?? [[path, value]];
}

function quoted(text: string): string {
  // Single quotes leave the backslashes of formulas alone, but cannot hold everything.
  const isPlain = !/'''|'$|[^\P{Cc}\n\t]/u.test(text);
  if (isPlain && text.includes("\n")) return `'''\n${text}'''`;
  if (isPlain && /["\\]/.test(text)) return text.includes("'") ? `'''${text}'''` : `'${text}'`;
  return JSON.stringify(text.toWellFormed()).replaceAll("\u007f", "\\u007f");
}

function assignments(table: Table, isShown: (value: Value) => boolean = () => true): string[] {
  const key = (name: string): string => (/^[\w-]+$/.test(name) ? name : JSON.stringify(name));
  return Object.entries(table).flatMap(([name, value]) => (value !== undefined && isShown(value) ? [`${key(name)} = ${inline(value)}`] : []));
}

export function inline(value: Value): string {
  if (typeof value === "string") return quoted(value);
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (isTable(value)) return `{ ${assignments(value).join(", ")} }`;
  return typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
}

function written(lesson: Table): string {
  const isRepeated = (value: Value | undefined): value is Table[] => Array.isArray(value) && value.every(isTable);
  const own = ["[lesson]", ...assignments(lesson, (value) => !isRepeated(value))];
  const repeated = Object.entries(lesson).flatMap(([name, value]) => (isRepeated(value) ? value.map((item) => [`[[lesson.${name}]]`, ...assignments(item)]) : []));
  return [own, ...repeated].map((lines) => `${lines.join("\n")}\n`).join("\n");
}

/** The text with this lesson at its end, in place of any that it had. All else stays as it was written. */
export function withLesson(text: string, lesson: Table): string {
  const own = (parse(text)?.statements ?? []).filter(({ key: { keys: [first] } }) => (first.type === "TOMLBare" ? first.name : first.value) === "lesson");
  const rest = own.reduceRight((left, { range: [start, end] }) => left.slice(0, start) + left.slice(end).replace(/^\s+/, ""), text);
  return `${rest.trimEnd()}\n\n${written(lesson)}`;
}
