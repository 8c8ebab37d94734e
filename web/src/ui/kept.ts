/** What has become of the visitor's earlier work. */

import { html } from "lit-html";
import type { Simulator } from "./simulator.ts";
import { button } from "./take-away.ts";

export function keptWork(simulator: Simulator): unknown {
  const { draft } = simulator.session;
  const decide = (isWanted: boolean) => (): void => simulator.revise((own) => own.decideOnEarlier(isWanted));
  const restart = (): void => simulator.revise((own) => own.restart());
  return html`<div role="status">
    ${draft?.isRestored ? html`<p class="row note">Your earlier changes are back. ${button("Start again", restart)}</p>` : ""}
    ${
      draft?.earlier
        ? html`<p class="row note">This page's case has changed since you last worked on it.
      ${button("Bring my version back", decide(true))} ${button("Discard it", decide(false))}</p>`
        : ""
    }
  </div>`;
}
