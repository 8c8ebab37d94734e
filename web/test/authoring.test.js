/** Writing a lesson in the page, and taking it away. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import {
  assertAccessible,
  caseText,
  copied,
  download,
  event,
  press,
  scrubToEnd,
  slide,
  start,
  text,
  withLesson,
} from "./harness.js";

const site = await start();
after(site.stop);
const WORDS = String.raw`Thick oil has $\frac{\mu_o}{\mu_w} > 1$, it's "said". </script> <!-- $& '''`;

/** What the lesson that is written below must show a student. */
async function assertTaught(page) {
  assert.equal((await event(page)).status, "completed");
  await page.getByText(`it's "said". </script> <!-- $& '''`).waitFor();
  await page.locator("mfrac").waitFor();
  await page.locator("figcaption", { hasText: "Pressure drop" }).waitFor();
  await page
    .locator(".legend", { hasText: /oil viscosity 2 cP/i })
    .first()
    .waitFor();
  assert.equal(await page.getByText("Because of Darcy").isVisible(), false);
  assert.equal(await page.getByRole("button", { name: "Edit the case" }).count(), 0);
  await page.getByRole("slider", { name: "Room in the rock" }).press("End");
  await page.getByText("0.35", { exact: true }).waitFor();
  assert.equal((await event(page, 2)).status, "completed");
}

test("a lesson is written in the page, and leaves as a link, a tag and a file that needs no network", async () => {
  const page = await site.open(`${site.plain}buckley-leverett.html`);
  await press(page, "Pin this run");
  await slide(page, "Oil viscosity", "20 cP");
  await press(page, "Write a lesson");
  await press(page, "Clear the lesson");
  await page.getByLabel("Text", { exact: true }).pressSequentially(WORDS);
  await page.getByLabel("Add a slider for").selectOption("rock.porosity = 0.2");
  const slider = page.getByRole("group", { name: "Slider 1" });
  await slider.getByLabel("Label").fill("Room in the rock");
  const end = slider.getByLabel("To", { exact: true });
  await end.fill("3");
  await end.press("Enter");
  await slider.getByText("max is 3, but must be from 0 to 1").waitFor();
  await end.fill("0.35");
  await end.press("Enter");
  await page.getByRole("checkbox", { name: "Pressure drop" }).check();
  await press(page, "Add the pinned runs");
  await press(page, "Add a question");
  await page.getByRole("group", { name: "Question 1" }).getByLabel("Answer").fill("Because of Darcy.");
  await page.getByRole("slider", { name: "Room in the rock" }).waitFor();
  await assertAccessible(page);
  const written = await text(page);
  assert.ok(written.startsWith(caseText("buckley-leverett").replace("2 cP", "20 cP")));
  assert.equal(site.native(written).summary.status, "completed");

  await press(page, "See it as a student");
  await page.getByRole("button", { name: "Edit the case" }).waitFor({ state: "detached" });
  await press(page, "Back to writing");
  await page.setViewportSize({ width: 360, height: 700 });
  await assertAccessible(page);

  const file = `${site.scratch}/lesson.html`;
  writeFileSync(file, await download(page, "Offline page"));
  const offline = await site.open(pathToFileURL(file).href, { offline: true });
  await assertTaught(offline);
  await assertAccessible(offline);
  await press(offline, "Pin this run");
  await offline.getByRole("button", { name: /^Remove pinned: at/ }).waitFor();
  const framed = await site.embed(
    '<iframe src="lesson.html" sandbox="allow-scripts" width="900" height="900"></iframe>',
  );
  await assertTaught(framed.frames()[1]);
  await assertTaught(await site.open(await copied(page, "Share link", "http")));
  await assertTaught(await site.embed(await copied(page, "Embed tag", "<script")));
  await page.close();
});

test("the form edits a lesson where it stands, and the run goes on", async () => {
  const scattered = `lesson.text = "Old"\nlesson.slider = [{ key = "rock.porosity", stops = [0.1, 0.2] }]\n${caseText("five-spot")}# Mine\n`;
  writeFileSync(`${site.scratch}/scattered.toml`, scattered);
  const page = await site.embed('<permeate-sim src="scattered.toml" autorun></permeate-sim>');
  await event(page);
  await press(page, "Write a lesson");
  await page.getByLabel("Text", { exact: true }).fill("New\n\n---\n\nBelow");
  await page.locator(".prose", { hasText: /^\s*Below\s*$/ }).waitFor();
  assert.equal(await text(page), scattered.replace('"Old"', '"""\nNew\n\n---\n\nBelow"""'));
  assert.equal(await page.evaluate(() => heard.length), 1);
  await press(page, "Undo");
  await page.locator(".prose", { hasText: "Old" }).waitFor();
  assert.equal(await page.getByLabel("Text", { exact: true }).inputValue(), "Old");
  await page.close();
});

test("an offline page has every solver, and the sliders of a lesson that was borrowed", async () => {
  writeFileSync(`${site.scratch}/plain.toml`, caseText("impes-limit"));
  const page = await site.embed('<permeate-sim case="impes-limit" src="plain.toml"></permeate-sim>');
  const file = `${site.scratch}/whole.html`;
  await page.getByRole("slider", { name: "Cells" }).waitFor();
  writeFileSync(file, await download(page, "Offline page"));
  const offline = await site.open(pathToFileURL(file).href, { offline: true });
  await offline.getByText("Step over IMPES's limit").waitFor();
  assert.equal(await offline.title(), "Explicit against implicit");
  assert.equal(await offline.getByRole("button", { name: "Share link" }).count(), 0);
  await Promise.all([page.close(), offline.close()]);
});

test("the form tries a slider's ends, and one slider can move both sources", async () => {
  const sources = `[[source]]
point = [0, 0, 5]
rate = { water = "20 m3/d" }
[[source]]
point = [100, 100, 5]
withdraw = "20 m3/d"
[time]`;
  const lesson = withLesson("five-spot")
    .replace(/\[\[well\]\].*?\[time\]/s, sources)
    .replace(', "well_rate", "well_pressure"', "")
    .replace(/\[\[lesson.slider\]\]\nkey = "well.*?\n\n/s, "");
  writeFileSync(`${site.scratch}/sources.toml`, lesson);
  const page = await site.embed('<permeate-sim src="sources.toml" autorun></permeate-sim>');
  await event(page);
  await press(page, "Write a lesson");
  await page.getByLabel("Add a slider for").selectOption("source.1.rate.water = 20 m3/d");
  const added = page.getByRole("group", { name: "Slider 3" });
  await added.getByText(/At 200 m³\/d the case cannot be set up.*sealed/).waitFor();
  await added.getByLabel("Keys").fill("source.1.rate.water, source.2.withdraw");
  await added.getByLabel("Keys").press("Enter");
  await added.locator(".error").waitFor({ state: "detached" });
  await press(page, "See it as a student");
  await slide(page, "Source 1 rate water", "10 m³/d");
  await scrubToEnd(page);
  await page.getByText("After 0.5 pore volumes").first().waitFor();
  await page.getByRole("button", { name: "Paint open rock" }).waitFor();
  await page.close();
});
