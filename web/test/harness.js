/** A real browser, and the servers that the tests put pages on. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { deflateSync, inflateSync } from "node:zlib";
import axe from "axe-core";
import { chromium, firefox } from "playwright-core";
import { ISOLATED, serve } from "../serve.js";

const near = (path) => fileURLToPath(new URL(path, import.meta.url));
export const withLesson = (name) => readFileSync(near(`../../cases/${name}.toml`), "utf8");
export const caseText = (name) => withLesson(name).split("\n[lesson]\n")[0];

export const IS_FIREFOX = process.env.PERMEATE_BROWSER === "firefox";

/** Firefox saves downloads here, but its driver does not tell of them. */
const DOWNLOADS = join(tmpdir(), `permeate-downloads-${process.pid}`);

function onPath(names) {
  return process.env.PATH.split(delimiter)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find(existsSync);
}

function launch() {
  // This channel drives a stock Firefox, over WebDriver BiDi.
  if (IS_FIREFOX)
    return firefox.launch({
      channel: "moz-firefox",
      downloadsPath: DOWNLOADS,
      executablePath: process.env.FIREFOX ?? onPath(["firefox-esr", "firefox"]),
    });
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? onPath(["chromium", "chromium-browser", "google-chrome"]),
    args: ["--disable-quic"],
  });
}

export async function start() {
  const scratch = mkdtempSync(join(tmpdir(), "permeate-"));
  const browser = await launch();
  // The first has the headers of GitHub Pages; the third is a lecturer's own site.
  const hosts = await Promise.all([
    serve(0, { "Access-Control-Allow-Origin": "*" }),
    serve(0, ISOLATED),
    serve(0, {}, scratch),
  ]);
  const [plain, isolated, course] = hosts.map((host) => host.url);
  const faults = [];

  /** Pages that are given one `profile` share its storage. */
  async function open(url, { profile, ...options } = {}) {
    const page = await (profile ?? browser).newPage({ viewport: { width: 1100, height: 900 }, ...options });
    page.setDefaultTimeout(Number(process.env.PERMEATE_PATIENCE ?? 120_000));
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on(
      "request",
      (request) => /^(http:\/\/127\.0\.0\.1:|blob:|data:|file:)/.test(request.url()) || faults.push(request.url()),
    );
    await page.addInitScript(() => {
      window.heard = [];
      for (const type of ["permeate-done", "permeate-error"]) addEventListener(type, (fired) => heard.push(fired));
    });
    await page.goto(url);
    return page;
  }

  return {
    plain,
    isolated,
    scratch,
    open,
    newProfile: () => browser.newContext({ viewport: { width: 1100, height: 900 } }),
    /** A page on another origin than the script's. */
    embed(body, options) {
      const head = `<!doctype html><meta charset="utf-8"><script type="module" src="${plain}permeate.js"></script>`;
      writeFileSync(join(scratch, "index.html"), head + body);
      return open(course, options);
    },
    /** Runs a case with the command, on one thread; gives its summary, history and last fields. */
    native(text) {
      const [file, out] = [join(scratch, "native.toml"), join(scratch, "native")];
      writeFileSync(file, text);
      const binary = process.env.PERMEATE ?? near("../../target/release/permeate");
      execFileSync(binary, ["run", file, "--out", out, "--threads", "1", "--set", "output.formats=csv"], {
        stdio: "pipe",
      });
      const summary = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
      const last = String(summary.report_times.length - 1).padStart(4, "0");
      return {
        summary,
        history: columns(readFileSync(join(out, "history.csv"), "utf8")),
        fields: columns(readFileSync(join(out, `fields/${last}.csv`), "utf8")),
      };
    },
    async stop() {
      await browser.close();
      for (const { server } of hosts) server.close();
      rmSync(scratch, { recursive: true });
      assert.deepEqual(faults, [], "a page threw, or asked something of a third party");
    },
  };
}

export function columns(csv) {
  const [names, ...rows] = csv
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return Object.fromEntries(names.map((name, k) => [name, rows.map((row) => Number(row[k]))]));
}

/** The page's `count`th event, once it has come: its type, and its summary or error. */
export async function event(page, count = 1) {
  await page.waitForFunction((wanted) => heard.length >= wanted, count);
  return page.evaluate((k) => ({ type: heard[k].type, ...(heard[k].detail.summary ?? heard[k].detail) }), count - 1);
}

export const press = (page, name) => page.getByRole("button", { name, exact: true }).first().click();

export async function scrubToEnd(page) {
  await page.getByRole("slider", { name: "Time", exact: true }).press("End");
  await page.locator(".clock", { hasText: /^(.+) of \1$/ }).waitFor();
}

export const text = (page) => page.locator("permeate-sim").evaluate((element) => element.caseText);

export async function assertAccessible(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run());
  assert.deepEqual(
    violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
    [],
  );
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "it scrolls sideways");
}

async function savedByFirefox(page) {
  const files = () => (existsSync(DOWNLOADS) ? readdirSync(DOWNLOADS) : []).map((name) => join(DOWNLOADS, name));
  // It makes an empty file, writes another beside it, and renames that.
  const isWhole = ([file, other]) =>
    file && !other && !file.endsWith(".part") && statSync(file, { throwIfNoEntry: false })?.size;
  for (let waits = 0; !isWhole(files()); waits++)
    await page.waitForTimeout(100).then(() => assert.ok(waits < 600, "nothing was saved"));
  const content = readFileSync(files()[0]);
  rmSync(files()[0]);
  return content;
}

export async function download(page, button) {
  if (IS_FIREFOX) return press(page, button).then(() => savedByFirefox(page));
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, button)]);
  return readFileSync(await file.path());
}

export async function copied(page, button, opening) {
  await press(page, button);
  const box = page.getByRole("textbox", { name: "Text to copy" });
  while (!(await box.inputValue()).startsWith(opening)) await page.waitForTimeout(20);
  return box.inputValue();
}

/** Moves a slider to the stop that shows this value. */
export async function slide(page, name, shown) {
  const slider = page.getByRole("slider", { name });
  const last = Number(await slider.getAttribute("max"));
  for (let [low, high] = [0, last]; (await slider.getAttribute("aria-valuetext")) !== shown;) {
    const [before, at] = [await slider.getAttribute("aria-valuetext"), Number(await slider.inputValue())];
    [low, high] = Number.parseFloat(before) < Number.parseFloat(shown) ? [at + 1, high] : [low, at - 1];
    assert.ok(low <= high, `${name} has no stop at ${shown}`);
    await slider.fill(String((low + high) >> 1));
    while ((await slider.getAttribute("aria-valuetext")) === before) await page.waitForTimeout(10);
  }
}

export const drop = (page, name, content) =>
  page.locator(".simulator").evaluate(
    (target, file) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([file.content], file.name));
      target.dispatchEvent(Object.assign(new Event("drop"), { dataTransfer }));
    },
    { name, content },
  );

export const figureOf = (page, title) =>
  page.locator("figure", { has: page.locator("figcaption", { hasText: title }) });

export const linkTo = (site, content) =>
  `${site.plain}play.html#v=1&case=${deflateSync(content).toString("base64url")}`;

/** The case that a share link holds. */
export const caseIn = (link) =>
  String(inflateSync(Buffer.from(new URLSearchParams(new URL(link).hash.slice(1)).get("case"), "base64url")));
