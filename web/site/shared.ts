/** The script of `play.html` and `embed.html`: shows the case that the address holds. */

import { PermeateError } from "../src/error.ts";
import { PermeateSim } from "../src/permeate.ts";
import { decodeLink } from "../src/share.ts";
import { askForHeight } from "./frame.ts";

async function simulator(): Promise<HTMLElement> {
  const [element, query] = [new PermeateSim(), new URLSearchParams(location.search)];
  const isNamed = query.has("case") || query.has("src");
  const shared = location.hash || !isNamed ? await decodeLink(location.hash) : undefined;
  const options = Object.fromEntries(["src", "controls", "theme"].map((name) => [name, query.get(name)]));
  const attributes = { case: shared?.lesson ?? query.get("case"), ...options, autorun: "" };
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

askForHeight();
addEventListener("permeate-done", ({ detail }) => (document.title = detail.summary.title || document.title));
addEventListener("hashchange", show);
await show();
