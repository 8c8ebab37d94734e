/** The boxes of the forms, which mark what they cannot take. */

import { html } from "lit-html";
import { typed, unlessTyping } from "../../src/ui/typed.ts";
import { isAmbiguous, numberOf } from "./flood.ts";

export type Rule = [words: string, holds: (value: number) => boolean];
export const POSITIVE: Rule = ["a number above 0", (value) => value > 0 && value < 1e9];

export function textBox(label: string, value: string, placeholder: string, set: (text: string) => void): unknown {
  return html`<label>${label} <input .value=${unlessTyping(value)} placeholder=${placeholder} @input=${(event: Event) => set(typed(event))} /></label>`;
}

/** One with a `placeholder` may stay empty. */
export function numberBox(
  label: string,
  value: string,
  [words, holds]: Rule,
  set: (text: string) => void,
  placeholder = "",
): unknown {
  const isValid = holds(numberOf(value)) || (placeholder !== "" && value.trim() === "");
  const mend = isAmbiguous(value) ? `Write ${value.replace(",", "")} or ${value.replace(",", ".")}.` : `Give ${words}.`;
  return html`<label>${label}
    <input inputmode="decimal" aria-invalid=${!isValid} placeholder=${placeholder} .value=${unlessTyping(value)} @input=${(event: Event) => set(typed(event))} />
    ${isValid ? "" : html`<span class="fault">${mend}</span>`}
  </label>`;
}
