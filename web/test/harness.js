/** A real Chromium, and the servers that the tests put pages on. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { ISOLATED, serve } from "../serve.js";

const near = (path) => fileURLToPath(new URL(path, import.meta.url));
export const withLesson = (name) => readFileSync(near(`../../cases/${name}.toml`), "utf8");
export const caseText = (name) => withLesson(name).split("\n[lesson]\n")[0];

function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  return process.env.CHROMIUM ?? candidates.find(existsSync);
}

export async function start() {
  const scratch = mkdtempSync(join(tmpdir(), "permeate-"));
  const browser = await chromium.launch({ executablePath: findChromium(), args: ["--disable-quic"] });
  // The first has the headers of GitHub Pages; the third is a lecturer's own site.
  const hosts = await Promise.all([serve(0, { "Access-Control-Allow-Origin": "*" }), serve(0, ISOLATED), serve(0, {}, scratch)]);
  const [plain, isolated, course] = hosts.map((host) => host.url);
  const faults = [];

  async function open(url, options = {}) {
    const page = await browser.newPage({ viewport: { width: 1100, height: 900 }, ...options });
    page.setDefaultTimeout(120_000);
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("request", (request) => /^(http:\/\/127\.0\.0\.1:|blob:|data:|file:)/.test(request.url()) || faults.push(request.url()));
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
    /** A page on another origin than the script's. */
    embed(body, options) {
      const head = `<!doctype html><meta charset="utf-8"><script type="module" src="${plain}permeate.js"></script>`;
      writeFileSync(join(scratch, "index.html"), head + body);
      return open(course, options);
    },
    /** Runs a case with the command, on one thread; gives its summary and last fields. */
    native(text) {
      const [file, out] = [join(scratch, "native.toml"), join(scratch, "native")];
      writeFileSync(file, text);
      const binary = process.env.PERMEATE ?? near("../../target/release/permeate");
      execFileSync(binary, ["run", file, "--out", out, "--threads", "1", "--set", "output.formats=csv"], { stdio: "pipe" });
      const summary = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
      const last = String(summary.report_times.length - 1).padStart(4, "0");
      return { summary, fields: columns(readFileSync(join(out, `fields/${last}.csv`), "utf8")) };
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
  const [names, ...rows] = csv.trim().split("\n").map((line) => line.split(","));
  return Object.fromEntries(names.map((name, k) => [name, rows.map((row) => Number(row[k]))]));
}

/** The page's `count`th event, once it has come: its type, and its summary or error. */
export async function event(page, count = 1) {
  await page.waitForFunction((wanted) => heard.length >= wanted, count);
  return page.evaluate((k) => ({ type: heard[k].type, ...(heard[k].detail.summary ?? heard[k].detail) }), count - 1);
}

export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

export async function scrubToEnd(page) {
  await page.getByRole("slider", { name: "Time", exact: true }).press("End");
  await page.locator(".clock", { hasText: /^(.+) of \1$/ }).waitFor();
}

export const text = (page) => page.locator("permeate-sim").evaluate((element) => element.caseText);

export async function assertAccessible(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run());
  assert.deepEqual(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), []);
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "it scrolls sideways");
}

export async function download(page, button) {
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
  for (let [low, high] = [0, last]; (await slider.getAttribute("aria-valuetext")) !== shown; ) {
    const [before, at] = [await slider.getAttribute("aria-valuetext"), Number(await slider.inputValue())];
    [low, high] = Number.parseFloat(before) < Number.parseFloat(shown) ? [at + 1, high] : [low, at - 1];
    assert.ok(low <= high, `${name} has no stop at ${shown}`);
    await slider.fill(String((low + high) >> 1));
    while ((await slider.getAttribute("aria-valuetext")) === before) await page.waitForTimeout(10);
  }
}

export const drop = (page, name, content) =>
  page.locator(".simulator").evaluate((target, file) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([file.content], file.name));
    target.dispatchEvent(new DragEvent("drop", { dataTransfer }));
  }, { name, content });

export const figureOf = (page, title) => page.locator("figure", { has: page.locator("figcaption", { hasText: title }) });
