/** The case's text, which takes effect as it is typed. */

import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import type { Simulator } from "./simulator.ts";

export function editor(simulator: Simulator): unknown {
  const { session } = simulator;
  if (simulator.panel !== "editor") return "";
  const { text } = simulator;
  const typed = (event: Event): void =>
    simulator.replace({ text: (event.target as HTMLTextAreaElement).value }, "editor");
  const restore = (): void => simulator.revise((draft) => draft.restart());
  const numbers = text.split("\n").map((_, index) => `${index + 1}\n`);
  const line = session.error?.line;
  const gutter = line
    ? [numbers.slice(0, line - 1).join(""), html`<mark>${numbers[line - 1]}</mark>`, numbers.slice(line).join("")]
    : numbers.join("");
  return html`<div class="editor">
      <pre aria-hidden="true">${gutter}</pre>
      <textarea aria-label="The case, as TOML" aria-invalid=${!!line} spellcheck="false" autocapitalize="off" wrap="off"
        rows=${numbers.length + 1} .value=${live(text)} @input=${typed}></textarea>
    </div>
    ${session.error && html`<p class="error" aria-hidden="true">${session.error.message}</p>`}
    <div class="row">
      <button type="button" ?disabled=${text === session.draft?.original} @click=${restore}>Restore the original</button>
      <span class="hint">Changes apply as you type. The same file runs with <code>permeate run</code>.</span>
    </div>`;
}
