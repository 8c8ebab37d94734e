/** Fetches what a page does not need at first: cases, and further scripts. */

import { PermeateError } from "./error.ts";
import { FILES } from "./files.ts";

/** A built-in case, as the site's build writes it. */
export interface BuiltIn {
  text: string;
  /** The HTML of each of its lesson's texts, by `typesetKey`, which saves the download of a typesetter. */
  typeset: Record<string, string>;
}

export async function fetchOrSay(url: URL | string, what: string): Promise<Response> {
  const fail = (reason: string): PermeateError =>
    new PermeateError(`cannot load ${what} ${String(url).slice(0, 200)}: ${reason}`, undefined, "system");
  const response = await fetch(url).catch(() => {
    throw fail("check the address, and that its host allows this origin");
  });
  if (!response.ok) throw fail(`the server answered ${response.status}`);
  return response;
}

export async function fetchBuiltIn(name: string): Promise<BuiltIn> {
  if (!Object.hasOwn(FILES.cases, name)) {
    throw new PermeateError(
      `there is no built-in case \`${name}\`; the cases are ${Object.keys(FILES.cases).join(", ")}`,
    );
  }
  return (await fetchOrSay(FILES.cases[name], "the case")).json();
}

/** A script that is loaded when it is first asked for. Until it has come, asking gives nothing, and `ready` is called later. */
export function lazily<Module>(url: URL): (ready: () => void) => Module | "absent" | undefined {
  let module: Module | "absent" | undefined;
  let loading: Promise<unknown> | undefined;
  return (ready) => {
    loading ??= import(/* @vite-ignore */ url.href).then(
      (loaded) => (module = loaded),
      () => (module = "absent"),
    );
    if (!module) void loading.then(ready);
    return module;
  };
}
