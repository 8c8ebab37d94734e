/** Reads and edits the text of a case at once, with the editor that the command uses. `loadEditor` must have ended. */

import * as editor from "../generated/editor.js";
import { compile, newMemory } from "./engine/modules.ts";
import { PermeateError } from "./error.ts";
import { FILES } from "./files.ts";
import type { Edit, Table, Value } from "./values.ts";

const KEPT = 12;
const parsed = new Map<string, { table: Table | undefined; physics: string }>();
let started: Promise<unknown> | undefined;

export async function loadEditor(): Promise<void> {
  const module = await compile(FILES.editor);
  await (started ??= editor.default({ module_or_path: module, memory: newMemory(false) }));
}

function parse(text: string): { table: Table | undefined; physics: string } {
  const known = parsed.get(text);
  if (known) return known;
  if (parsed.size >= KEPT) parsed.clear();
  const table: Table | undefined = editor.values(text);
  const fresh = { table, physics: table ? JSON.stringify({ ...table, title: undefined, lesson: undefined }) : text };
  parsed.set(text, fresh);
  return fresh;
}

/** Nothing, if it is not TOML. */
export function valuesOf(text: string): Table | undefined {
  return parse(text).table;
}

/** Whether two texts differ only in their titles, lessons and layout. */
export function areOneRun(text: string, other: string): boolean {
  return text === other || parse(text).physics === parse(other).physics;
}

/** Comments and layout stay. */
export function edited(text: string, edits: Edit[]): string {
  try {
    return editor.edited(text, edits);
  } catch (cause) {
    throw typeof cause === "string" ? new PermeateError(cause) : cause;
  }
}

export function written(value: Value): string {
  return editor.written(value);
}

/** The text of a case that holds these. */
export function documentOf(table: Table): string {
  return edited(
    "",
    Object.entries(table).map(([key, value]) => ["set", key, value]),
  );
}
