/** A link, embed codes and an offline page, each of which holds the case on show. */

import { html } from "lit-html";
import { PermeateError } from "../error.ts";
import { FILES } from "../files.ts";
import { escaped } from "../format.ts";
import { fetchOrSay } from "../load.ts";
import { encodeLink } from "../share.ts";
import type { Simulator } from "./simulator.ts";

/** What `offline.html` is given. */
export interface Offline {
  title: string;
  text: string;
  /** The built-in case that lends its lesson, if the text has none. */
  builtIn?: string;
  controls: string;
}

export function button(label: string, act: () => unknown): unknown {
  return html`<button type="button" @click=${act}>${label}</button>`;
}

/** The name of a file, from the case's title. */
export function stemOf({ title }: Simulator): string {
  return (
    title
      .toLowerCase()
      .match(/[\p{L}\d]+/gu)
      ?.join("-")
      .slice(0, 60) ?? "case"
  );
}

export function save(name: string, content: Blob | string | null): void {
  if (content === null) return;
  const href = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function titleOf({ title }: Simulator): string {
  return title || "Simulation";
}

async function link({ text, lessonName }: Simulator, page: string, forStudents: boolean): Promise<string> {
  return new URL(
    page + (forStudents ? "?controls=sliders" : "") + (await encodeLink({ text, lesson: lessonName })),
    FILES.site,
  ).href;
}

function tag({ session, text, lessonName }: Simulator, forStudents: boolean): string {
  const named = lessonName === undefined ? "" : ` case="${escaped(lessonName)}"`;
  const source =
    text === session.builtIn?.text ? "" : ` src="data:text/plain,${escaped(encodeURIComponent(text.toWellFormed()))}"`;
  const element = `<permeate-sim${named}${source}${forStudents ? ' controls="sliders"' : ""} autorun></permeate-sim>`;
  return `<script type="module" src="${escaped(FILES.site ?? "")}"></script>\n${element}`;
}

async function iframe(simulator: Simulator, forStudents: boolean): Promise<string> {
  const panels = [...simulator.element.querySelectorAll<HTMLElement>(".editor, .writing")].reduce(
    (sum, panel) => sum + panel.offsetHeight,
    0,
  );
  const size = `width="100%" height="${simulator.element.offsetHeight - panels + 20}"`;
  const source = escaped(await link(simulator, "embed.html", forStudents));
  return `<iframe src="${source}" title="${escaped(titleOf(simulator))}" ${size} frameborder="0" allow="clipboard-write"></iframe>`;
}

/** Fails unless the case can be opened, so that nobody is handed a broken one. */
async function checked(simulator: Simulator): Promise<void> {
  await simulator.settle();
  const { mistake } = simulator.session;
  if (mistake) throw new PermeateError(`Mend the case before you share it: ${mistake.message}`);
}

async function toClipboard(text: Promise<string>): Promise<void> {
  const blob = text.then((content) => new Blob([content], { type: "text/plain" }));
  blob.catch(() => undefined);
  // Safari allows this only within the click, so the item is a promise.
  await navigator.clipboard.write([new ClipboardItem({ "text/plain": blob })]);
}

async function copy(simulator: Simulator, what: string, make: () => Promise<string> | string): Promise<void> {
  const made = checked(simulator).then(make);
  const [text, copying] = await Promise.allSettled([made, toClipboard(made)]);
  if (text.status === "rejected")
    return simulator.change({ notice: { message: PermeateError.from(text.reason).message } });
  const message = copying.status === "fulfilled" ? `The ${what} is on the clipboard.` : `Copy the ${what} from here:`;
  simulator.change({ notice: { message, text: text.value } });
}

async function saveOffline(simulator: Simulator, forStudents: boolean): Promise<void> {
  const { session } = simulator;
  try {
    await checked(simulator);
    simulator.change({ notice: { message: "Packing the simulator into one file…" } });
    const page = await (await fetchOrSay(new URL("offline.html", FILES.site), "the page")).text();
    const content: Offline = {
      title: titleOf(simulator),
      text: simulator.text,
      builtIn: simulator.lessonName && session.builtIn?.text,
      controls: forStudents ? "sliders" : "full",
    };
    const name = `${stemOf(simulator)}.html`;
    save(
      name,
      page.replace(/(?<=id="case">)null/, () => JSON.stringify(content).replaceAll("<", "\\u003c")),
    );
    simulator.change({ notice: { message: `${name} holds the case and the simulator, and needs no network.` } });
  } catch (cause) {
    simulator.change({ notice: { message: PermeateError.from(cause).message } });
  }
}

/** Those `forStudents` open without the editor and tools. An offline page has no site to point to. */
export function takeAway(simulator: Simulator, forStudents: boolean): unknown {
  if (!FILES.site) return "";
  const name = forStudents ? "For students" : "Share";
  return html`<div role="group" aria-label=${name}>
    <span class="hint">${name}</span>
    ${button("Share link", () => copy(simulator, "link", () => link(simulator, "play.html", forStudents)))}
    ${button("Embed tag", () => copy(simulator, "tag", () => tag(simulator, forStudents)))}
    ${button("Iframe", () => copy(simulator, "iframe code", () => iframe(simulator, forStudents)))}
    ${button("Offline page", () => saveOffline(simulator, forStudents))}
  </div>`;
}

/** The outcome of the last button. */
export function notice({ notice: last }: Simulator): unknown {
  const selectAll = (event: Event): void => (event.target as HTMLTextAreaElement).select();
  return html`<div role="status">${last && html`<p class="hint">${last.message}</p>`}</div>
    ${last?.text && html`<textarea class="copied" readonly rows="2" aria-label="Text to copy" .value=${last.text} @focus=${selectAll}></textarea>`}`;
}
