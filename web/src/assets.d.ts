declare module "*.css" {
  const text: string;
  export default text;
}

/** `build.js` writes this: the address of each built-in case, by name. */
declare module "built-in:cases" {
  const cases: Record<string, URL>;
  export default cases;
}
