/** Markdown with formulas, as HTML. The site's build typesets the built-in lessons with it, and `prose.ts` all others. */

import { Marked, type TokenizerAndRendererExtension } from "marked";
import temml from "temml";
import { escaped } from "./format.ts";

const DISPLAY = /^(?:\$\$([^]+?)\$\$|\\\[([^]+?)\\\]|(\\begin\{([a-z]+\*?)\}[^]+?\\end\{\4\}))/;
/** As in Pandoc, `$5 and $6` is no formula. */
const INLINE = /^(?:\$(?!\s)((?:\\.|[^$\\])+?)(?<!\s)\$(?!\d)|\$ ([^$\n]+) \$(?!\d)|\\\(([^]+?)\\\))/;
/** Any other scheme could run something. */
const ADDRESS = /^(?:https?:|mailto:|[^:]*$)/i;

function formulas(markdown: string, firstLine: number): TokenizerAndRendererExtension {
  return {
    name: "formula",
    level: "inline",
    start: (source) => source.search(/\$|\\[([]|\\begin\{/),
    tokenizer(source) {
      const display = DISPLAY.exec(source);
      const [raw, ...parts] = display ?? INLINE.exec(source) ?? [];
      return raw === undefined ? undefined : { type: "formula", raw, tex: parts.find(Boolean), displayMode: !!display };
    },
    renderer({ raw, tex, displayMode }) {
      try {
        const formula = temml.renderToString(tex, { displayMode, throwOnError: true, maxSize: [20, 200] });
        // A wide one scrolls, by keyboard too.
        return displayMode ? `<span class="display" tabindex="0">${formula}</span>` : formula;
      } catch (cause) {
        const line = firstLine + markdown.slice(0, Math.max(0, markdown.indexOf(raw))).split("\n").length - 1;
        const reason = String(cause instanceof Error ? cause.message : cause)
          .split(" at ")[0]
          .trim();
        return `<mark>${escaped(`line ${line}: ${raw} is not a formula: ${reason}`)}</mark>`;
      }
    },
  };
}

/** HTML stays text. An image becomes a link, so that nothing is fetched unasked. */
export function markup(markdown: string, firstLine: number, isInline: boolean): string {
  const link = (href: string, content: string, raw: string): string =>
    ADDRESS.test(href) ? `<a href="${escaped(href)}">${content}</a>` : escaped(raw);
  const parser = new Marked({
    extensions: [formulas(markdown, firstLine)],
    // With these off, what is around HTML is still read as Markdown.
    tokenizer: { html: () => undefined, tag: () => undefined },
    renderer: {
      checkbox: ({ checked }) => (checked ? "☑ " : "☐ "),
      image: ({ href, text, raw }) => link(href, escaped(text || href), raw),
      link({ href, tokens, raw }) {
        return link(href, this.parser.parseInline(tokens), raw);
      },
    },
  });
  return isInline ? parser.parseInline(markdown, { async: false }) : parser.parse(markdown, { async: false });
}
