/** What has become of the visitor's earlier work. */

import { html } from "lit-html";
import type { Saved } from "../session/draft.ts";
import { valuesOf } from "../toml.ts";
import type { Simulator } from "./simulator.ts";
import { button } from "./take-away.ts";

export function keptWork(simulator: Simulator): unknown {
  const { draft } = simulator.session;
  const restart = (): void => simulator.revise((own) => own.restart());
  const offer = (work: Saved): unknown => {
    const decide = (label: string, isWanted: boolean): unknown =>
      button(label, () => simulator.revise((own) => own.decide(work, isWanted)));
    const cause = work.original === draft?.original ? "" : "This page's case has changed. ";
    return html`<p class="row note">${cause}Your other version of “${valuesOf(work.version.text)?.title ?? "the case"}” is kept.
      ${decide("Bring my version back", true)} ${decide("Discard it", false)}</p>`;
  };
  return html`<div role="status">
    ${draft?.isRestored ? html`<p class="row note">Your earlier changes are back. ${button("Start again", restart)}</p>` : ""}
    ${draft?.aside.map(offer)}
  </div>`;
}
