/** The built-in cases as a page fetches them, with their lessons typeset, and the glyphs that those need. */

import { readFileSync } from "node:fs";
import { lesson as readLesson } from "../generated/engine-full.js";
import type { Lesson, Prose } from "../src/engine/protocol.ts";
import { parted, typesetKey } from "../src/format.ts";
import type { BuiltIn } from "../src/load.ts";
import { markup } from "../src/markup.ts";

export function builtIn(name: string): BuiltIn & { lead: string } {
  const text = readFileSync(`../cases/${name}.toml`, "utf8").replaceAll("\r\n", "\n");
  const lesson: Lesson | undefined = readLesson(text, "");
  const typeset: BuiltIn["typeset"] = {};
  const add = ([markdown, line]: Prose, isInline = false): void => {
    const html = markup(markdown, line, isInline);
    if (html.includes("<mark>")) throw new Error(`${name}.toml: ${html.match(/<mark>(.*?)<\/mark>/)?.[1]}`);
    typeset[typesetKey(markdown, isInline)] = html;
  };
  for (const part of lesson?.text ? parted(lesson.text) : []) add(part);
  for (const [ask, answer] of lesson?.questions ?? []) {
    add(ask, true);
    add(answer);
  }
  return { text, typeset, lead: markup(lesson?.text?.[0].split("\n\n")[0] ?? "", 1, true) };
}

/** The characters of all formulas. A browser draws a lone letter with its twin among Unicode's mathematical italics. */
export function glyphsOf(cases: BuiltIn[]): string {
  const formulas = cases.flatMap(({ typeset }) =>
    Object.values(typeset).flatMap((html) => html.match(/<math.*?<\/math>/gs) ?? []),
  );
  const used = new Set(
    ` √${formulas
      .join("")
      .replaceAll(/<[^>]*>/g, "")
      .replaceAll("&lt;", "<")
      .replaceAll("&gt;", ">")}`,
  );
  const plain = new Set([...used].join("").normalize("NFKC"));
  const block = (first: number, last: number): string[] =>
    Array.from({ length: last - first + 1 }, (_, k) => String.fromCodePoint(first + k));
  const italics = ["ℎ", ...block(0x1d434, 0x1d467), ...block(0x1d6e2, 0x1d71b)];
  return [...used, ...italics.filter((letter) => plain.has(letter.normalize("NFKC")))].join("");
}
