/** Writes the pages of the site into a folder. */

import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { initSync } from "../generated/engine-full.js";
import { EMBED_PAGE, PLAY_PAGE, homePage, lessonPage, readLessons } from "./pages.ts";
import { thumbnail } from "./thumbnails.ts";

export function writeSite(folder: string): void {
  const write = (name: string, content: string): void => writeFileSync(`${folder}/${name}`, content);
  initSync({ module: readFileSync("generated/engine-full_bg.wasm") });
  const lessons = readLessons("site/lessons");
  lessons.forEach((lesson, index) => {
    write(`${lesson.name}.html`, lessonPage(lesson, index, lessons));
    write(`${lesson.name}.svg`, thumbnail(lesson.name));
  });
  write("index.html", homePage(lessons));
  write("play.html", PLAY_PAGE);
  write("embed.html", EMBED_PAGE);
  for (const name of ["site.css", "icon.svg"]) copyFileSync(`site/${name}`, `${folder}/${name}`);
}
