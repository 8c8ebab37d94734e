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
  if (options.theme && options.theme !== "auto") document.documentElement.style.colorScheme = options.theme;
  if (shared) element.caseText = shared.text;
  return element;
}

function complaint(cause: unknown): HTMLElement {
  const { message } = PermeateError.from(cause);
  return Object.assign(document.createElement("p"), {
    role: "alert",
    textContent: `Cannot open the case: ${message}.`,
  });
}

/** The address and the text that the tab last opened. */
let opened: { address: string; text: string } | undefined;

/** A second link takes the place of the first, whose changes come back with it. */
function wayBack(): HTMLElement[] {
  if (!opened || document.querySelector("permeate-sim")?.caseText === opened.text) return [];
  const note = Object.assign(document.createElement("p"), {
    role: "status",
    textContent: "You had changed the case before this one. ",
  });
  note.append(Object.assign(document.createElement("a"), { href: opened.address, textContent: "Go back to it" }));
  return [note];
}

async function show(): Promise<void> {
  const [notes, element] = [wayBack(), await simulator().catch(complaint)];
  opened = element instanceof PermeateSim ? { address: location.href, text: element.caseText } : undefined;
  document.querySelector("#shared")?.replaceChildren(...notes, element);
}

askForHeight();
addEventListener("permeate-done", ({ detail }) => (document.title = detail.summary.title || document.title));
addEventListener("hashchange", show);
await show();
