/** The files beside the script. The offline page is built with `site/offline/files.ts` in place of this. */

import cases from "built-in:cases";

/** An engine's two binaries differ only in whether their memory is shared. */
export interface Build {
  script: URL;
  plain: URL;
  threaded?: URL;
  /** About, and before compression. */
  bytes?: number;
}

export interface Files {
  worker: URL;
  small: Build;
  /** For the cases whose solvers the small one leaves out. */
  full: Build;
  readers?: Build;
  editor: URL;
  prose: URL;
  maths: URL;
  /** Only the glyphs of the built-in lessons. */
  lessonMaths?: URL;
  authoring: URL;
  cases: Record<string, URL>;
  /** The script's own address, beside which the site's pages lie. */
  site?: string;
}

// Spelt out in this form, so that bundlers find the files and copy them.
export const FILES: Files = {
  worker: new URL("./worker.js", import.meta.url),
  small: {
    script: new URL("./engine.js", import.meta.url),
    plain: new URL("./engine.wasm", import.meta.url),
    threaded: new URL("./engine-threads.wasm", import.meta.url),
    bytes: MODULE_BYTES.engine,
  },
  full: {
    script: new URL("./engine-full.js", import.meta.url),
    plain: new URL("./engine-full.wasm", import.meta.url),
    threaded: new URL("./engine-full-threads.wasm", import.meta.url),
    bytes: MODULE_BYTES["engine-full"],
  },
  readers: { script: new URL("./readers.js", import.meta.url), plain: new URL("./readers.wasm", import.meta.url) },
  editor: new URL("./editor.wasm", import.meta.url),
  prose: new URL("./prose.js", import.meta.url),
  maths: new URL("./maths.woff2", import.meta.url),
  lessonMaths: new URL("./lesson-maths.woff2", import.meta.url),
  authoring: new URL("./authoring.js", import.meta.url),
  cases,
  site: import.meta.url,
};
