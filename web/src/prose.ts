/** Markdown with formulas, as safe nodes. It is a download of its own, for lessons other than the built-in ones. */

import purify from "dompurify";
import temmlStyles from "temml/dist/Temml-STIX2.css";
import { markup } from "./markup.ts";

/** Formulas need these, and none can fetch anything or leave the lesson's box. */
const STYLE =
  /^(?:(?:display|color|width|height|text-align|font-(?:size|weight|style)|(?:padding|margin|border)[a-z-]*):[\w .%#-]*(?:;|$)\s*)*$/;

const sanitiser = purify(window);
sanitiser.addHook("afterSanitizeAttributes", (node) => {
  if (!STYLE.test(node.getAttribute("style") ?? "")) node.removeAttribute("style");
  if (node.tagName === "A") Object.assign(node, { target: "_blank", rel: "noopener noreferrer" });
});

/** What some formulas need besides MathML, such as bars and aligned columns. The element declares the font. */
export const sheet: CSSStyleSheet = new CSSStyleSheet();
sheet.replaceSync(temmlStyles.replace(/@font-face[^}]*\}/, ""));

export function prose(markdown: string, firstLine: number, isInline: boolean): DocumentFragment {
  const forbidden = ["img", "video", "audio", "source", "style", "form", "input", "mglyph"];
  const nodes = sanitiser.sanitize(markup(markdown, firstLine, isInline), {
    USE_PROFILES: { html: true, mathMl: true },
    FORBID_TAGS: forbidden,
    RETURN_DOM_FRAGMENT: true,
  });
  return nodes ?? new DocumentFragment();
}
