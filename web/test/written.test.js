/** Lessons that a lecturer has written in a case. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { after, test } from "node:test";
import axe from "axe-core";
import { caseText, event, start } from "./harness.js";

const site = await start();
after(site.stop);
const QUOTES = "'".repeat(3);
const BASE = caseText("buckley-leverett");

function open(lesson) {
  writeFileSync(`${site.scratch}/mine.toml`, BASE + lesson);
  return site.embed('<title>Mine</title><permeate-sim src="mine.toml" controls="sliders" autorun></permeate-sim>');
}

test("a lesson has its text, sliders on any number, and hidden answers", async () => {
  const page = await open(String.raw`[lesson]
text = ${QUOTES}
Water **pushes** oil, at $5 and $6 a barrel. Its share is $f_w$, or \(f_w\), or $ f $:

$$f_w = \frac{\lambda_w}{\lambda_w + \lambda_o}$$
${QUOTES}
slider = [
  { key = "phase.oil.viscosity", label = "Oil", min = "1 cP", max = "100 cP", scale = "log" },
  { key = "mesh.cells.1", min = 10, max = 15 },
  { key = "rock.porosity", label = "Porosity", min = "10 %", max = "40 %" },
]
question = [{ ask = "Is $f_w$ ever above 1?", answer = "Only with *gravity*." }]
`);
  await event(page);
  await page.locator("strong", { hasText: "pushes" }).waitFor();
  assert.equal(await page.locator("math").count(), 5);
  await page.getByText("at $5 and $6 a barrel").waitFor();
  await page.waitForFunction(() => [...document.fonts].some((font) => font.status === "loaded"));
  assert.equal(await page.getByText("Only with").isVisible(), false);
  await page.locator("summary").click();
  await page.getByText("20 %").waitFor();
  for (const [name, written] of [
    ["Oil", 'viscosity = "100 cP"'],
    ["mesh.cells.1", "cells = [10,"],
    ["Porosity", 'porosity = "40 %"'],
  ]) {
    await page.getByRole("slider", { name }).press(name === "mesh.cells.1" ? "Home" : "End");
    await page.waitForFunction((words) => document.querySelector("permeate-sim").caseText.includes(words), written);
  }
  await page.getByText("40 %").waitFor();
  assert.ok(await page.getByText("Only with").isVisible());
  await page.evaluate(axe.source);
  assert.deepEqual(
    await page.evaluate(async () => (await window.axe.run("permeate-sim")).violations.map(({ id }) => id)),
    [],
  );
  await page.close();
});

// The harness fails if a page asks anything of another host.
test("a lesson's text runs nothing and fetches nothing, and a bad formula names its line", async () => {
  const page = await open(String.raw`[lesson]
text = ${QUOTES}
<img src=x onerror="window.ran = 1"> <script>window.ran = 1</script> <style>* { display: none }</style>

[one](javascript:window.ran=1) [two](JaVa&#83;cript&colon;window.ran=1) ![three](https://example.org/a.png)

$\href{javascript:window.ran=1}{x}$ $\includegraphics{https://example.org/a.png}$

$\frac{1}{$
${QUOTES}
`);
  await page
    .locator("mark", { hasText: `line ${BASE.split("\n").length + 8}: $\\frac{1}{$ is not a formula` })
    .waitFor();
  await page.getByText("<script>window.ran = 1</script>").waitFor();
  const protocols = await page.locator(".prose [href]").evaluateAll((links) => links.map((link) => link.protocol));
  assert.ok(protocols.includes("https:") && protocols.every((protocol) => /^https?:$/.test(protocol)), `${protocols}`);
  assert.equal(await page.locator(".prose :is(img, script, style, mglyph)").count(), 0);
  assert.equal(await page.evaluate(() => window.ran), undefined);
  await page.close();
});
