/** A labelled list to choose from. */

import { html } from "lit-html";

export function select(
  label: string,
  labels: string[],
  chosen: number,
  choose: (index: number, list: HTMLSelectElement) => unknown,
): unknown {
  const change = (event: Event): unknown =>
    choose((event.target as HTMLSelectElement).selectedIndex, event.target as HTMLSelectElement);
  const options = labels.map((text, index) => html`<option .selected=${index === chosen}>${text}</option>`);
  return html`<label>${label} <select @change=${change}>${options}</select></label>`;
}
