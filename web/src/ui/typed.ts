/** Text boxes that give their text as it is typed. */

import { noChange } from "lit-html";
import { Directive, type DirectiveResult, type PropertyPart, directive } from "lit-html/directive.js";

class UnlessTyping extends Directive {
  #last = { text: "", shown: "" };

  render(text: string): string {
    return text;
  }

  override update({ element }: PropertyPart, [text]: [string]): unknown {
    const box = element as HTMLInputElement;
    const isChangedElsewhere = text !== this.#last.text && box.value === this.#last.shown;
    if ((isChangedElsewhere || !box.matches(":focus")) && box.value !== text) box.value = text;
    this.#last = { text, shown: box.value };
    return noChange;
  }
}

/** For `.value`. A box keeps what is being typed, such as `0.`, though the case now spells it otherwise. */
export const unlessTyping: (text: string) => DirectiveResult = directive(UnlessTyping);

export function typed(event: Event): string {
  return (event.target as HTMLInputElement).value;
}
