/** The package's entry. Importing it defines `<permeate-sim>`. */

import { PermeateSim } from "./ui/element.ts";
import type { PermeateError } from "./error.ts";
import type { Result } from "./result.ts";

export { PermeateError } from "./error.ts";
export { simulate } from "./simulate.ts";
export { PermeateSim };
export type { ErrorKind } from "./error.ts";
export type { MassBalance, Result, Summary } from "./result.ts";
export type { Options, Step } from "./simulate.ts";

declare global {
  interface HTMLElementTagNameMap {
    "permeate-sim": PermeateSim;
  }
  interface GlobalEventHandlersEventMap {
    "permeate-done": CustomEvent<Result>;
    "permeate-error": CustomEvent<PermeateError>;
  }
}

// A course page may load the script once for each of its embeds.
if (!customElements.get("permeate-sim")) customElements.define("permeate-sim", PermeateSim);
