import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { caseText, copied, event, linkTo, press, start, text, withLesson } from "./harness.js";

const site = await start();
after(site.stop);

test("several elements run from another origin, keep their styles, and end their workers", async () => {
  writeFileSync(
    `${site.scratch}/mine.toml`,
    `\uFEFF${caseText("compressible-air").replaceAll("\n", "\r\n")}`,
    "utf16le",
  );
  const page = await site.embed(`<style>* { color: red !important; font-size: 40px } button { display: none }</style>
    <permeate-sim case="buckley-leverett" controls="minimal" autorun></permeate-sim>
    <permeate-sim src="mine.toml" controls="none" autorun></permeate-sim>
    <div style="height: 3000px"></div><permeate-sim case="capillary-gravity" autorun></permeate-sim>`);
  assert.equal(await page.evaluate(() => crossOriginIsolated), false);
  assert.deepEqual([(await event(page, 1)).title, (await event(page, 2)).title].toSorted(), [
    "Buckley-Leverett",
    "Compressible air",
  ]);
  const elements = page.locator("permeate-sim");
  assert.deepEqual(await Promise.all([0, 1].map((k) => elements.nth(k).getByRole("button").count())), [2, 0]);
  assert.equal(
    await page
      .locator(".title")
      .first()
      .evaluate((title) => getComputedStyle(title).color),
    "rgb(29, 39, 51)",
  );

  await elements.last().getByText("0 s of").waitFor();
  assert.equal(await page.evaluate(() => heard.length), 2);
  await elements.last().scrollIntoViewIfNeeded();
  assert.match((await event(page, 3)).title, /^Capillary/);

  const closed = page.workers().map((worker) => new Promise((resolve) => worker.on("close", resolve)));
  assert.equal(closed.length, 3);
  await elements.evaluateAll((all) => all.forEach((element) => element.remove()));
  await Promise.all(closed);
  await page.close();
});

test("a link, a tag and an iframe each carry the whole case", async () => {
  const page = await site.open(`${site.plain}buckley-leverett.html`);
  await page.getByRole("slider", { name: "Oil" }).press("End");
  await page.getByText("100 cP", { exact: true }).waitFor();
  const changed = await text(page);

  const linked = await site.open(await copied(page, "Share link", "http"));
  const tagged = await site.embed(await copied(page, "Embed tag", "<script"));
  const framed = await site.embed(await copied(page, "Iframe", "<iframe"));
  for (const other of [linked, tagged, framed.frames()[1]]) {
    assert.equal((await event(other)).status, "completed");
    assert.equal(await text(other), changed);
    await other.getByText("100 cP", { exact: true }).waitFor();
  }
  await Promise.all([page, linked, tagged, framed].map((each) => each.close()));
});

test("a stored link of version 1 opens whole", async () => {
  const stored = (name) => readFileSync(new URL(`../../tests/fixtures/format-1/${name}`, import.meta.url), "utf8");
  const page = await site.open(`${site.plain}play.html${stored("link.txt").trim()}`);
  assert.equal((await event(page)).status, "completed");
  assert.equal(await text(page), stored("case.toml"));
  await page.close();
});

test("a link that names a lesson and holds a case without one has that lesson's sliders", async () => {
  const stored = caseText("compressible-air").replace('"300 s"', '"20 s"').replace("report = [1, 5, 20, 60]", "");
  const page = await site.open(linkTo(site, stored).replace("&", "&lesson=compressible-air&"));
  assert.equal((await event(page)).status, "completed");
  assert.equal(await text(page), stored);
  await page.locator(".legend", { hasText: "ψ × 0.5" }).first().waitFor();
  assert.deepEqual([await page.locator(".sliders input").count(), await page.locator(".prose").count()], [3, 0]);
  await page.close();
});

test("a link's text stays text, and a bad link says what is wrong", async () => {
  const markup = "<img src=x onerror=alert(1)>";
  const good = linkTo(site, caseText("buckley-leverett").replace('"Buckley-Leverett"', `"${markup}"`));
  const page = await site.open(good);
  assert.equal(await page.locator(".title").textContent(), markup);
  for (const [link, message] of [
    [good.slice(0, -9), "damaged"],
    [good.replace("v=1", "v=2"), "newer"],
    [good.replace(/.{3}(?=.{200}$)/, "AAA"), "damaged"],
    [linkTo(site, "#".repeat(50e6)), "4 MiB"],
    [linkTo(site, caseText("core-flood")), "memory"],
    [linkTo(site, `"${markup}" = 1`), markup],
  ]) {
    await page.goto(link);
    await page.getByRole("alert").filter({ hasText: message }).waitFor();
    assert.equal(await page.locator("#shared img").count(), 0);
  }
  await page.close();
});

test("a wrong attribute is an error event", async () => {
  const page = await site.embed('<permeate-sim case="nothing"></permeate-sim>');
  assert.match((await event(page)).message, /no built-in case `nothing`.*five-spot/);
  await page.locator("permeate-sim").evaluate((element) => element.setAttribute("src", "absent.toml"));
  assert.match((await event(page, 2)).message, /absent\.toml.*404/);
  await page.close();
});

test("changes can be undone, and outlast a reload", async () => {
  const page = await site.embed('<permeate-sim case="buckley-leverett"></permeate-sim>');
  const oil = page.getByRole("slider", { name: "Oil" });
  for (const key of ["ArrowRight", "End"]) await oil.press(key);
  await page.getByText("100 cP", { exact: true }).waitFor();
  const changed = await text(page);
  await press(page, "Undo");
  await page.getByText("2 cP", { exact: true }).waitFor();
  assert.equal(await text(page), withLesson("buckley-leverett"));
  await press(page, "Redo");
  await page.getByText("100 cP", { exact: true }).waitFor();

  await page.reload();
  await page.getByText("Your earlier changes are back").waitFor();
  assert.equal(await text(page), changed);
  await press(page, "Undo");
  await page.getByText("2 cP", { exact: true }).waitFor();
  await page.reload();
  await page.getByText("2 cP", { exact: true }).waitFor();
  await page.close();
});

test("a history that is downloaded before the end says so", async () => {
  const page = await site.embed('<permeate-sim case="five-spot"></permeate-sim>');
  await press(page, "Step");
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "History CSV")]);
  assert.match(download.suggestedFilename(), /-history-unfinished\.csv$/);
  await page.getByText("as far as the run has come").waitFor();
  await page.close();
});
