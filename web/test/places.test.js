/** The places where courses live. */

import assert from "node:assert/strict";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { caseText, event, press, start } from "./harness.js";

const site = await start();
after(site.stop);
const frame = (query, more = "") =>
  `<iframe src="${site.plain}embed.html?${query}" width="900" height="150" ${more}></iframe>`;
const ink = (where) => where.locator(".title").evaluate((title) => getComputedStyle(title).color);

test("it runs without an origin: in a sandboxed frame, and on a page from disk", async () => {
  const framed = await site.embed(frame("case=three-phase", 'sandbox="allow-scripts"'));
  assert.equal(await framed.frames()[1].evaluate(() => origin), "null");
  assert.equal((await event(framed.frames()[1])).status, "completed");

  const file = `${site.scratch}/disk.html`;
  writeFileSync(
    file,
    `<script type="module" src="${site.plain}permeate.js"></script><permeate-sim case="five-spot" autorun></permeate-sim>`,
  );
  const onDisk = await site.open(pathToFileURL(file).href);
  assert.equal((await event(onDisk)).status, "completed");
  await Promise.all([framed.close(), onDisk.close()]);
});

test("a frame plays the lecturer's own case, in the theme given, and asks for its height", async () => {
  const source = encodeURIComponent(
    `data:text/plain,${encodeURIComponent(caseText("buckley-leverett").replace('"Buckley-Leverett"', '"Mine"'))}`,
  );
  const manual = readFileSync(new URL("../../docs/course-pages.md", import.meta.url), "utf8");
  const [listener] = manual.match(/<script>[^]*?<\/script>/);
  const page = await site.embed(listener + frame(`src=${source}&case=buckley-leverett&controls=sliders&theme=dark`));
  const inner = page.frames()[1];
  assert.equal((await event(inner)).title, "Mine");
  assert.equal(await ink(inner), "rgb(230, 235, 241)");
  assert.deepEqual(
    await inner
      .getByRole("button")
      .allInnerTexts()
      .then((names) => names.slice(1).map((name) => name.trim())),
    ["Reset", "Pin this run"],
  );
  await inner.getByRole("slider", { name: "Oil" }).waitFor();
  for (const width of [900, 360]) {
    await page.locator("iframe").evaluate((element, pixels) => (element.width = pixels), width);
    await inner.waitForFunction(
      (pixels) => innerWidth === pixels && Math.abs(innerHeight - document.body.offsetHeight) < 2,
      width,
    );
  }
  await page.close();
});

test("the theme can change, and a wrong one is an error", async () => {
  const page = await site.embed('<permeate-sim case="buckley-leverett" theme="light"></permeate-sim>', {
    colorScheme: "dark",
  });
  assert.equal(await ink(page), "rgb(29, 39, 51)");
  await page.locator("permeate-sim").evaluate((element) => element.removeAttribute("theme"));
  assert.equal(await ink(page), "rgb(230, 235, 241)");
  await page.evaluate(() => (document.body.innerHTML = '<permeate-sim case="five-spot" theme="blue"></permeate-sim>'));
  assert.match((await event(page)).message, /`theme` must be one of auto, light, dark/);
  await page.close();
});

test("in a deck of slides it waits for its slide, keeps its own keys, and reads where the pointer is", async () => {
  for (const name of ["reveal.js", "reveal.css"])
    copyFileSync(new URL(`../node_modules/reveal.js/dist/${name}`, import.meta.url), `${site.scratch}/${name}`);
  const slide = (name) => `<section><permeate-sim case="${name}" controls="sliders" autorun></permeate-sim></section>`;
  const page = await site.embed(
    `<link rel="stylesheet" href="reveal.css"><div class="reveal"><div class="slides"><section>Floods</section>
      ${slide("buckley-leverett")}${slide("five-spot")}</div></div>
    <script src="reveal.js"></script><script>Reveal.initialize({ width: 1200, height: 900, transition: "fade" })</script>`,
    { viewport: { width: 720, height: 540 } },
  );
  const [line, plane] = [0, 1].map((k) => page.locator("permeate-sim").nth(k));
  const shownSlide = () => page.evaluate(() => Reveal.getIndices().h);
  await plane.getByText("0 s of").waitFor({ state: "attached" });
  await page.waitForTimeout(600);
  assert.equal((await page.getByText("Pause").count()) + (await page.evaluate(() => heard.length)), 0);

  await page.keyboard.press("ArrowRight");
  assert.equal((await event(page)).title, "Buckley-Leverett");
  await line.getByRole("slider", { name: "Oil" }).press("ArrowRight");
  await line.getByText("3 cP", { exact: true }).waitFor();
  await line.locator("button.primary").press("Space");
  assert.equal(await shownSlide(), 1);

  const box = await line.locator(".u-over").first().boundingBox();
  await page.mouse.move(box.x + 0.8 * box.width, box.y + 0.5 * box.height);
  const at = Number((await line.locator(".legend span", { hasText: /^at / }).first().innerText()).split(" ")[1]);
  assert.ok(Math.abs(at / 6.5 - 0.8) < 0.02, `${at}`);

  await line.locator("button.primary").press("ArrowRight");
  assert.equal(await shownSlide(), 2);
  await plane.getByText("Pause").waitFor();
  await page.close();
});

test("with reduced motion it shows the end and does not play, until asked", async () => {
  const page = await site.embed('<permeate-sim case="five-spot" autorun></permeate-sim>', { reducedMotion: "reduce" });
  await page.locator(".clock").evaluate((clock) => {
    window.times = new Set([clock.textContent]);
    new MutationObserver(() => times.add(clock.textContent)).observe(clock, { subtree: true, characterData: true });
  });
  assert.equal((await event(page)).status, "completed");
  await page.locator(".clock", { hasText: /^(.+) of \1$/ }).waitFor();
  assert.ok(await page.evaluate(() => times.size <= 2));
  await press(page, "Run");
  await page.waitForFunction(() => times.size > 4);
  await page.close();
});
