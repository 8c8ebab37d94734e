import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { transform } from "esbuild";
import { start } from "./harness.js";

const near = (path) => fileURLToPath(new URL(path, import.meta.url));
const site = await start();
after(site.stop);

test("a script written for the first release passes the type checker and runs", async () => {
  execFileSync(
    process.execPath,
    [near("../node_modules/typescript/bin/tsc"), "-p", near("../../tests/fixtures/api-1")],
    { stdio: "inherit" },
  );
  const { code } = await transform(readFileSync(near("../../tests/fixtures/api-1/page.ts"), "utf8"), { loader: "ts" });
  writeFileSync(join(site.scratch, "page.js"), code.replace('"permeate"', `"${site.plain}permeate.js"`));
  const page = await site.embed("<body></body>");
  assert.equal(await page.evaluate(async () => (await import("./page.js")).main()), "completed");
});
