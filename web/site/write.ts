/** Writes the pages of the site into a folder. */

import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import subsetFont from "subset-font";
import { initSync } from "../generated/engine-full.js";
import { edited, initSync as initEditor } from "../generated/editor.js";
import { builtIn, glyphsOf } from "./built-in.ts";
import { CONTENTS } from "./contents.ts";
import { exampleCsv } from "./fit/example.ts";
import { offlinePage } from "./offline/page.ts";
import { EMBED_PAGE, FIT_PAGE, PLAY_PAGE, homePage, lessonPage } from "./pages.ts";
import { thumbnail } from "./thumbnails.ts";

/** `names` are those of the built-in cases, and `offlineScript` is the offline page's own. */
export async function writeSite(folder: string, names: string[], offlineScript: string): Promise<void> {
  const write = (name: string, content: string | Uint8Array): void => writeFileSync(`${folder}/${name}`, content);
  initSync({ module: readFileSync("generated/engine-full_bg.wasm") });
  initEditor({ module: readFileSync("generated/editor_bg.wasm") });
  const cases = Object.fromEntries(names.map((name) => [name, builtIn(name)]));
  mkdirSync(`${folder}/cases`);
  for (const [name, { text, typeset }] of Object.entries(cases))
    write(`cases/${name}.json`, JSON.stringify({ text, typeset }));
  // The front page's flood goes on past breakthrough.
  write(
    "cases/first-flood.toml",
    edited(cases["buckley-leverett"].text, [
      ["set", "time.end", "90 min"],
      ["set", "lesson.text", undefined],
      ["set", "lesson.question", undefined],
    ]),
  );
  write(
    "lesson-maths.woff2",
    await subsetFont(readFileSync(`${folder}/maths.woff2`), glyphsOf(Object.values(cases)), {
      targetFormat: "woff2",
      noHinting: true,
    }),
  );

  const lessons = CONTENTS.map((entry) => ({ ...entry, lead: cases[entry.name].lead }));
  lessons.forEach((lesson, index) => {
    write(`${lesson.name}.html`, lessonPage(lesson, index, lessons));
    write(`${lesson.name}.svg`, thumbnail(cases[lesson.name].text, lesson.moment));
  });
  write("index.html", homePage(lessons));
  write("play.html", PLAY_PAGE);
  write("embed.html", EMBED_PAGE);
  write("fit.html", FIT_PAGE);
  write("synthetic-example.csv", exampleCsv());
  write("offline.html", offlinePage(folder, offlineScript));
  for (const name of ["site.css", "icon.svg"]) copyFileSync(`site/${name}`, `${folder}/${name}`);
}
