/** Starts a worker from any origin, on a page that may have none: one from disk, or a sandboxed frame. */

const loaders = new Map<string, string>();

/**
 * A worker's own script must share the page's origin, but what it imports need not. Without an origin, only a classic
 * worker may come from a blob. Its `import()` does not hold messages back, so it keeps those that come meanwhile.
 */
function loaderOf(script: string): string {
  const source = `const early = [], hold = ({ data }) => early.push(data);
    addEventListener("message", hold);
    import(${JSON.stringify(script)}).then(() => {
      removeEventListener("message", hold);
      for (const data of early) dispatchEvent(new MessageEvent("message", { data }));
    }, reportError);`;
  const address = loaders.get(script) ?? URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  loaders.set(script, address);
  return address;
}

export function spawn(script: URL): Worker {
  // In a sandbox, `location.origin` is still that of the address.
  const isOwn = script.origin === self.origin && self.origin !== "null";
  return isOwn
    ? new Worker(script, { type: "module", name: "permeate" })
    : new Worker(loaderOf(script.href), { name: "permeate" });
}
