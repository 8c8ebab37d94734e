/** The site's HTML, made once at build time. Its inputs are the project's own files. */

import type { Entry } from "./contents.ts";

export interface LessonPage extends Entry {
  /** The lesson's first paragraph. */
  lead: string;
}

function page(title: string, body: string, script = "permeate.js"): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<link rel="icon" href="icon.svg">
<link rel="stylesheet" href="site.css">
<script type="module" src="${script}"></script>
${body}
</html>
`;
}

function framed(content: string): string {
  return `<header><a class="home" href="index.html"><img src="icon.svg" alt="" width="26" height="26">permeate</a>
<nav aria-label="Site"><a href="index.html#lessons">Lessons</a><a href="fit.html">Fit</a><a href="index.html#embed">Embed</a></nav></header>
<main>${content}</main>
<footer>Everything runs on your own device. The method is that of Lange et al. (2025), Computer Physics Communications 317, 109842.</footer>`;
}

export function lessonPage(lesson: LessonPage, index: number, all: LessonPage[]): string {
  const link = (other: LessonPage | undefined, word: string): string =>
    other ? `<a href="${other.name}.html">${word}: ${other.title}</a>` : "<span></span>";
  return page(
    `${lesson.title} · permeate`,
    framed(`<h1>${lesson.title}</h1>
<permeate-sim case="${lesson.name}" autorun></permeate-sim>
<nav class="turn" aria-label="Lessons">${link(all[index - 1], "Previous")}${link(all[index + 1], "Next")}</nav>`),
  );
}

export function homePage(lessons: LessonPage[]): string {
  const card = ({ name, title, lead }: LessonPage): string =>
    `<li><a href="${name}.html"><img src="${name}.svg" alt="" loading="lazy"><b>${title}</b><span>${lead}</span></a></li>`;
  return page(
    "permeate: multiphase flow in porous rock",
    framed(`<h1>Watch fluids move through rock</h1>
<p class="lead">A research simulator of multiphase flow, running in this page. Move a slider, paint the rock, and check it against exact solutions.</p>
<permeate-sim class="taste" src="cases/first-flood.toml" controls="sliders" autorun></permeate-sim>
<h2 id="lessons">Lessons</h2><ul class="cards">${lessons.map(card).join("")}</ul>
<h2>Have a flood of your own?</h2>
<p><a href="fit.html">Interpret a core flood</a>: get relative permeability and capillary pressure from its measurements, with honest intervals.</p>
<h2 id="embed">Put one in your course</h2>
<p>Open a lesson and press <b>Write a lesson</b>, to give it your own text, sliders and questions. Then take away a link, an embed
code, or one file that works offline. The shortest embed is:</p>
<pre>&lt;script type="module" src="permeate.js"&gt;&lt;/script&gt;
&lt;permeate-sim case="buckley-leverett" autorun&gt;&lt;/permeate-sim&gt;</pre>`),
  );
}

export const PLAY_PAGE: string = page(
  "A shared case · permeate",
  framed('<h1>A shared case</h1><div id="shared"></div>'),
  "shared.js",
);
export const EMBED_PAGE: string = page(
  "permeate",
  '<main class="bare"><h1 class="unseen">permeate</h1><div id="shared"></div></main>',
  "shared.js",
);
export const FIT_PAGE: string = page(
  "Interpret a core flood · permeate",
  framed(`<h1>Interpret a core flood</h1>
<p class="lead">Fit relative permeability and capillary pressure to your measurements, and see what they leave open. The data never leave this device.</p>
<div id="fit"></div>`),
  "fit.js",
);
