/** A visitor's work is never lost, and what leaves the page is what it shows. */

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { caseIn, caseText, copied, download, drop, event, linkTo, press, slide, start, text } from "./harness.js";

const site = await start();
after(site.stop);
const BASE = caseText("buckley-leverett");
const editorOf = (page) => page.getByRole("textbox", { name: "The case, as TOML" });

/** Types into a box and presses a button, with no moment between the two. */
function typeAndPress(box, value, button) {
  return box.evaluate(
    (element, [typed, name]) => {
      element.value = typed;
      element.dispatchEvent(new Event("input"));
      [...element.getRootNode().querySelectorAll("button")].find((each) => each.textContent.trim() === name).click();
    },
    [value, button],
  );
}

test("what is typed into the form is in the case, whatever is pressed next", async () => {
  const page = await site.open(`${site.plain}buckley-leverett.html`);
  await press(page, "Write a lesson");
  await typeAndPress(page.getByLabel("Title"), "Week 3", "Add a question");
  const end = page
    .getByRole("group", { name: "Slider 1" })
    .getByLabel("Stops")
    .or(page.getByRole("group", { name: "Slider 1" }).getByLabel(/^To/));
  await typeAndPress(end, "77 cP", "Add a run");
  const shared = caseIn(await copied(page, "Share link", "http"));
  for (const words of ['title = "Week 3"', '"77 cP"', 'ask = "A question"', "twice the cells"])
    assert.ok(shared.includes(words), words);
  await page.close();
});

test("closing the editor just after typing leaves no download stale", async () => {
  const page = await site.embed('<permeate-sim case="buckley-leverett"></permeate-sim>');
  await press(page, "Edit the case");
  await typeAndPress(editorOf(page), (await text(page)).replace("2 cP", "7 cP"), "Edit the case");
  await page.getByText("7 cP", { exact: true }).waitFor();
  await page.getByRole("slider", { name: "Oil" }).press("End");
  assert.match(String(await download(page, "Case")), /^viscosity = "100 cP"/m);
  await page.close();
});

test("a lesson and its pins outlast the tab, and the page's own case is a button away", async () => {
  const profile = await site.newProfile();
  const first = await site.open(`${site.plain}buckley-leverett.html`, { profile });
  const original = await press(first, "Pin this run").then(() => text(first));
  await slide(first, "Oil viscosity", "20 cP");
  await press(first, "Write a lesson");
  await first.getByLabel("Text", { exact: true }).fill("An hour of work");
  await first.close();

  const page = await site.open(`${site.plain}buckley-leverett.html`, { profile });
  await page.locator(".prose", { hasText: "An hour of work" }).waitFor();
  await page.locator(".legend", { hasText: "pinned: Oil viscosity 2 cP" }).first().waitFor();
  await press(page, "Start again");
  assert.equal(await text(page), original);
  await press(page, "Undo");
  await page.locator(".prose", { hasText: "An hour of work" }).waitFor();
  await profile.close();
});

test("a student's pins outlast a reload", async () => {
  const page = await site.embed('<permeate-sim case="buckley-leverett" controls="sliders" autorun></permeate-sim>');
  await press(page, "Pin this run");
  await slide(page, "Oil viscosity", "20 cP");
  await page.reload();
  await page.getByRole("button", { name: "Remove pinned: Oil viscosity 2 cP" }).waitFor();
  await page.close();
});

test("a second link says where the first one's changes are", async () => {
  const page = await site.open(linkTo(site, BASE));
  await press(page, "Write a lesson");
  await page.getByLabel("Text", { exact: true }).fill("An hour of work");
  await page.evaluate((link) => (location.href = link), linkTo(site, caseText("five-spot")));
  await page.locator(".title", { hasText: "five-spot" }).waitFor();
  await page.getByRole("link", { name: "Go back to it" }).click();
  await page.locator(".prose", { hasText: "An hour of work" }).waitFor();
  await page.close();
});

test("work on a case that the page has since changed is offered back", async () => {
  writeFileSync(`${site.scratch}/week.toml`, BASE);
  const page = await site.embed('<permeate-sim src="week.toml"></permeate-sim>');
  await press(page, "Edit the case");
  await editorOf(page).fill(`${BASE}# Mine`);
  writeFileSync(`${site.scratch}/week.toml`, `# Newer\n${BASE}`);
  await page.reload();
  await page.getByRole("button", { name: "Discard it" }).waitFor();
  assert.ok((await text(page)).startsWith("# Newer"));
  await press(page, "Bring my version back");
  assert.equal(await text(page), `${BASE}# Mine`);
  await page.close();
});

test("a saved draft of version 1 opens whole", async () => {
  const page = await site.open(`${site.plain}icon.svg`);
  const saved = readFileSync(new URL("../../tests/fixtures/page-1/draft.json", import.meta.url), "utf8");
  await page.evaluate((draft) => localStorage.setItem("permeate /buckley-leverett.html 0 ", draft), saved);
  await page.goto(`${site.plain}buckley-leverett.html`);
  await press(page, "Bring my version back");
  assert.equal(await text(page), JSON.parse(saved).version.text);
  await page.getByRole("button", { name: "Remove pinned: Oil 3 cP" }).waitFor();
  await page.close();
});

test("a case with a mistake is not handed out, however soon the button follows it", async () => {
  const page = await site.embed('<permeate-sim case="buckley-leverett"></permeate-sim>');
  await press(page, "Edit the case");
  for (const button of ["Share link", "Embed tag", "Iframe", "Offline page"]) {
    await typeAndPress(editorOf(page), BASE.replace("porosity", `porosity_${button.length}`), button);
    await page.getByText(new RegExp(`Mend the case before you share it.*porosity_${button.length}`)).waitFor();
    assert.equal(await page.getByRole("textbox", { name: "Text to copy" }).count(), 0);
  }
  await page.close();
});

test("arrow keys that come faster than runs lose no step", async () => {
  const page = await site.embed('<permeate-sim case="five-spot" autorun></permeate-sim>');
  const slider = page.getByRole("slider", { name: "Oil viscosity" });
  const from = Number(await slider.inputValue());
  for (let step = 0; step < 6; step++) await slider.press("ArrowRight");
  await event(page);
  assert.deepEqual(
    [Number(await slider.inputValue()), await slider.getAttribute("aria-valuetext")],
    [from + 6, "30 cP"],
  );
  assert.match(await text(page), /^viscosity = "30 cP"/m);
  await page.close();
});

test("Clear paint takes away the paint and no other region", async () => {
  const page = await site.embed('<permeate-sim case="five-spot"></permeate-sim>');
  await press(page, "Paint tight rock");
  const [map, original] = [page.getByRole("img", { name: /^Saturation/ }), await text(page)];
  await map.click();
  const own = "\n[[region]]\nbox = { min = [0, 0, 0], max = [20, 20, 10] }\npermeability = 1e-14\nporosity = 0.1\n";
  await press(page, "Edit the case");
  await editorOf(page).fill((await text(page)) + own);
  await map.click({ position: { x: 220, y: 80 } });
  assert.ok((await text(page)).includes("paint-2"));
  await press(page, "Clear paint");
  assert.equal(await text(page), original + own);
  await page.close();
});

test("neither a second tab nor a dropped case wipes a lesson", async () => {
  const [profile, url] = [await site.newProfile(), `${site.plain}buckley-leverett.html`];
  const [writer, other] = [await site.open(url, { profile }), await site.open(url, { profile })];
  await other.getByRole("slider", { name: "Oil" }).waitFor();
  await writer.bringToFront();
  await press(writer, "Write a lesson");
  await writer.getByLabel("Text", { exact: true }).fill("An hour of work");
  await writer.close();
  await other.waitForFunction(() => JSON.stringify(localStorage).includes("An hour of work"));
  for (const key of ["End", "Home"]) await other.getByRole("slider", { name: "Oil" }).press(key);
  await other.reload();
  await press(other, "Bring my version back");
  await other.locator(".prose", { hasText: "An hour of work" }).waitFor();
  await press(other, "Discard it");

  await drop(other, "own.toml", caseText("five-spot"));
  await other.getByRole("button", { name: "Discard it" }).waitFor();
  await other.reload();
  await press(other, "Bring my version back");
  await other.locator(".prose", { hasText: "An hour of work" }).waitFor();
  await profile.close();
});
