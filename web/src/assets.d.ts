declare module "*.css" {
  const text: string;
  export default text;
}

/** `build.js` writes this: the address of each built-in case, by name. */
declare module "built-in:cases" {
  const cases: Record<string, URL>;
  export default cases;
}

/** `build.js` writes this: the size of each engine, as a host that compresses it does not tell. */
declare const MODULE_BYTES: Record<string, number>;
