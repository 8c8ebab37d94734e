/** `<permeate-sim>`: its attributes, its events and its lifetime. */

import chartStyles from "uplot/dist/uPlot.min.css";
import { PermeateError } from "../error.ts";
import { fetchBuiltIn, fetchOrSay } from "../load.ts";
import type { Shelf } from "../session/draft.ts";
import type { Source } from "../session/session.ts";
import { readCase } from "../share.ts";
import { acceptDrops } from "./file-form.ts";
import { CONTROLS, type Controls, Simulator } from "./simulator.ts";
import styles from "./style.css";
import { keepOwnInput, whenSeen } from "./surroundings.ts";
import { paint } from "./view.ts";

const THEMES = ["auto", "light", "dark"];

/** Shared by all elements, and allowed where a page forbids inline styles. */
const sheet = new CSSStyleSheet();
sheet.replaceSync(chartStyles + styles);

async function fetchCase(url: string): Promise<string> {
  return readCase((await fetchOrSay(url, "the case")).body ?? new Blob().stream());
}

/** A live simulation. It fires `permeate-done` and `permeate-error`, which bubble. */
export class PermeateSim extends HTMLElement {
  /** @internal */
  static readonly observedAttributes: string[] = ["case", "src", "controls", "theme", "autorun"];
  readonly #root = this.attachShadow({ mode: "open" });
  #simulator: Simulator | undefined;
  #text: string | undefined;
  #restartDue = false;
  #isFirstStart = true;
  #stopWatching: (() => void) | undefined;

  /** The text of the case, with the student's changes. Setting it replaces the case. */
  get caseText(): string {
    return this.#simulator?.text || (this.#text ?? "");
  }

  set caseText(text: string) {
    this.#text = String(text);
    this.#restartSoon();
  }

  /** @internal */
  connectedCallback(): void {
    this.#root.adoptedStyleSheets = [sheet];
    // A page may have set the property before this script defined it.
    if (Object.hasOwn(this, "caseText")) {
      this.#text = this.caseText;
      Reflect.deleteProperty(this, "caseText");
    }
    if (!this.#simulator) this.#restartSoon();
  }

  /** @internal */
  disconnectedCallback(): void {
    // One that is only being moved is back by then.
    queueMicrotask(() => this.isConnected || this.#stop());
  }

  /** @internal */
  attributeChangedCallback(name: string, old: string | null, value: string | null): void {
    if (old === value || !this.#simulator) return;
    if (name === "case" || name === "src") {
      if (!this.#restartDue) this.#text = undefined;
      this.#restartSoon();
    } else if (name === "autorun") this.#applyAutorun();
    else this.#applyControls();
  }

  #stop(): void {
    this.#stopWatching?.();
    this.#simulator?.close();
    this.#simulator = undefined;
  }

  /** Several attributes often change together. */
  #restartSoon(): void {
    if (this.#restartDue) return;
    this.#restartDue = true;
    queueMicrotask(() => {
      this.#restartDue = false;
      this.#stop();
      if (!this.isConnected) return;
      const announce = (type: string, detail: unknown): boolean =>
        this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
      const draw = (simulator: Simulator): void => {
        paint(simulator);
        this.toggleAttribute("replaced", !!simulator.session.draft?.version.isForeign);
      };
      this.#simulator = new Simulator(this.#source(), this.getAttribute("case") ?? undefined, draw, announce);
      this.#isFirstStart = false;
      acceptDrops(this.#simulator);
      keepOwnInput(this.#simulator.element);
      this.#root.replaceChildren(this.#simulator.element);
      void this.#simulator.session.follow();
      this.#applyControls();
      this.#applyAutorun();
    });
  }

  /** A writer's work outlasts the tab. A student's outlasts a reload, and is gone when the next student comes. */
  #shelf(): Shelf | undefined {
    const index = [...document.querySelectorAll("permeate-sim")].indexOf(this);
    // A page that replaces the case means that very text.
    if (!this.#isFirstStart || index < 0) return undefined;
    // Share links have one address but for their cases.
    const key = `permeate ${location.pathname}${location.search} ${this.id || index} ${this.#text ?? ""}`;
    return { key, storage: this.#controls === "full" ? () => localStorage : () => sessionStorage };
  }

  #source(): Source {
    const shelf = this.#shelf();
    const [text, url, name] = [this.#text, this.getAttribute("src"), this.getAttribute("case")];
    return async () => {
      if (!this.#controls) throw new PermeateError(`the attribute \`controls\` must be one of ${CONTROLS.join(", ")}`);
      const theme = (this.getAttribute("theme") || "auto").toLowerCase();
      if (!THEMES.includes(theme))
        throw new PermeateError(`the attribute \`theme\` must be one of ${THEMES.join(", ")}`);
      const given = text ?? (url === null ? undefined : fetchCase(url));
      if (given !== undefined) {
        // Here the name only lends a lesson, which the case can do without.
        const [own, builtIn] = await Promise.all([
          given,
          name === null ? undefined : fetchBuiltIn(name).catch(() => undefined),
        ]);
        return { text: own, builtIn, shelf };
      }
      if (name !== null) return fetchBuiltIn(name).then((builtIn) => ({ text: builtIn.text, builtIn, shelf }));
      throw new PermeateError('name a case, as in case="buckley-leverett" or src="my-case.toml"');
    };
  }

  get #controls(): Controls | undefined {
    return CONTROLS.find((known) => known === (this.getAttribute("controls") || "full").toLowerCase());
  }

  #applyControls(): void {
    if (!this.#simulator) return;
    this.#simulator.controls = this.#controls ?? "none";
    this.#simulator.redraw();
  }

  #applyAutorun(): void {
    this.#stopWatching?.();
    this.#stopWatching = this.hasAttribute("autorun")
      ? whenSeen(this, () => this.#simulator?.player.playUnasked())
      : undefined;
  }
}
