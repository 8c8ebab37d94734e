/** The script of `play.html` and `embed.html`: shows the case that the address holds. */

import { PermeateError } from "../src/error.ts";
import { PermeateSim } from "../src/permeate.ts";
import { decodeLink } from "../src/share.ts";

async function simulator(): Promise<HTMLElement> {
  const [element, query] = [new PermeateSim(), new URLSearchParams(location.search)];
  const shared = location.hash || !query.has("case") ? await decodeLink(location.hash) : undefined;
  const attributes = { case: shared?.lesson ?? query.get("case"), controls: query.get("controls"), autorun: "" };
  for (const [name, value] of Object.entries(attributes)) if (value !== null) element.setAttribute(name, value);
  if (shared) element.caseText = shared.text;
  return element;
}

function complaint(cause: unknown): HTMLElement {
  const { message } = PermeateError.from(cause);
  return Object.assign(document.createElement("p"), { role: "alert", textContent: `Cannot open the case: ${message}.` });
}

async function show(): Promise<void> {
  document.querySelector("#shared")?.replaceChildren(await simulator().catch(complaint));
}

addEventListener("hashchange", show);
await show();
