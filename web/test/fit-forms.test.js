/** The forms of `fit.html` take what a laboratory types and drops, and keep it. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { caseText, download, press, start } from "./harness.js";

const site = await start();
after(site.stop);
const PAGE = `${site.plain}fit.html`;
const choose = (page, name, content) =>
  page.locator("input[type=file]").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(content) });
const caseBox = (page) => page.getByRole("textbox", { name: "The case" });
const group = (page, name) => page.getByRole("group", { name, exact: true });
const QUICK = `${caseText("plug-fit").replace("[100, 1, 1]", "[12, 1, 1]")}\n[fit]\nstarts = 1\nmax_refinement = 1\n`;
const LOG = "Time (min),dP (bar),V (mL)\n1,0.1,0.2\n2,0.2,0.4\n3,0.3,0.6\n";

async function fit(page, count) {
  await press(page, "Fit");
  await (count > 1 ? page.getByLabel("Fit on show") : page.getByRole("status").getByText("Done")).waitFor();
}

test("the forms, the files, a typed case and every fit outlast the tab", async () => {
  const profile = await site.newProfile();
  const first = await site.open(PAGE, { profile });
  await first.getByLabel("Length").fill("5.08");
  await choose(first, "log.csv", LOG);
  await group(first, "V (mL)").getByRole("combobox").selectOption("water produced");
  await choose(first, "plug.toml", QUICK);
  await fit(first, 1);
  const earlier = String(await download(first, "fit.json"));
  await caseBox(first).fill(QUICK.replace("120 mD", "100 mD"));
  await fit(first, 2);
  await press(first, "Back to the forms");
  await choose(first, "log.csv", LOG.replace("0.3", "0.4"));
  await group(first, "log (2).csv").getByText(/^Read/).waitFor();
  await first.close();

  const page = await site.open(PAGE, { profile });
  await group(page, "log.csv").getByText("Read 0.2 to 0.6 mL, over 1 to 3 min").waitFor();
  await group(page, "log (2).csv").getByText("Read 0.1 to 0.4 bar").waitFor();
  assert.equal(await page.getByLabel("Length").inputValue(), "5.08");
  await page.getByLabel("Fit on show").selectOption({ index: 0 });
  assert.equal(String(await download(page, "fit.json")), earlier);
  await press(page, "Back to my case");
  assert.match(await caseBox(page).inputValue(), /100 mD/);

  await choose(page, "other.toml", "title = 'Other'");
  await page.locator("option", { hasText: "A case of your own" }).nth(1).waitFor({ state: "attached" });
  await press(page, "Open the example");
  await page.getByText("These data are synthetic").waitFor();
  await page.getByRole("combobox", { name: "Flood" }).selectOption({ index: 1 });
  assert.match(await caseBox(page).inputValue(), /100 mD/);
  await profile.close();
});

test("two tabs do not save over each other", async () => {
  const profile = await site.newProfile();
  const first = await site.open(PAGE, { profile });
  await first.getByLabel("Length").fill("5");
  await first.getByRole("combobox", { name: "Flood" }).waitFor();
  const second = await site.open(PAGE, { profile });
  await second.getByLabel("Length").fill("6");
  await second.evaluate(() => new Promise((resolve) => setTimeout(resolve, 500)));
  await first.getByLabel("Length").fill("7");
  await first.getByRole("combobox", { name: "Flood" }).locator("option").nth(1).waitFor({ state: "attached" });
  await first.getByRole("combobox", { name: "Flood" }).selectOption({ index: 1 });
  await first.waitForFunction(() => document.querySelector("#fit").shadowRoot.querySelector("input").value === "6");
  await profile.close();
});

test("numbers, fluids, bounds and sigma reach the case as they were meant", async () => {
  const page = await site.open(PAGE);
  await page.getByLabel("Permeability (mD)").fill("1,250");
  await page.getByText("Write 1250 or 1.250.").waitFor();
  await press(page, "Fit");
  await page.getByText("Mend what is marked").waitFor();
  await page.getByLabel("Permeability (mD)").fill("12,5");
  await page.getByLabel("Oil viscosity").fill("12");
  for (const fluid of ["gas", "oil"]) await page.getByLabel("Other fluid").selectOption(fluid);
  await page.getByLabel("Direction").selectOption({ index: 2 });
  await group(page, "Water residual").getByLabel("Most").fill("0.18");
  await group(page, "Oil exponent").getByLabel("Fitted").uncheck();
  await group(page, "Oil exponent").getByLabel("Fixed at").fill("1.7");
  await page.getByLabel("Sigma (mbar)").fill("2");
  await press(page, "Edit as a case");
  const written = await caseBox(page).inputValue();
  for (const words of [
    '"12.5 mD"',
    '"12 cP"',
    'water.residual"\nmin = 0\nmax = 0.18',
    "exponent = 1.7",
    'sigma = "2 mbar"',
  ])
    assert.ok(written.includes(words), words);
  assert.ok(!written.includes("oil.relperm.exponent") && !written.includes("oil.residual"));
  await page.close();
});

test("columns are guessed only where that is safe, and logs are read as the command reads them", async () => {
  const page = await site.open(PAGE);
  const [drop, oil] = ["pressure drop", "oil or gas produced"];
  const three = (line) => [0, 1, 2].map((k) => `${line(k)}\n`).join("");
  for (const [content, meanings, read] of [
    [
      `Time (min),dP (bar),Oil saturation\n${three((k) => `${k},1,0.${7 - k}`)}`,
      [drop, "oil or gas saturation, mean"],
      "0.5 to 0.7, over 0 to 2 min",
    ],
    [
      `Time (s),Pressure 1 (bar),Pressure 2 (bar)\n${three((k) => `${k},2${k}.5,20`)}`,
      ["inlet pressure", "outlet pressure"],
      "0.5 to 2.5 bar",
    ],
    [
      `Time (s),Inlet pressure (bar),Outlet pressure (bar),Oil (mL)\n${three((k) => `${k},21,20,${k}`)}`,
      ["inlet pressure", "outlet pressure", oil],
      "1 to 1 bar",
    ],
    [`T (°C),Elapsed (min),dP (bar)\n${three((k) => `22,${k},1`)}`, ["not used", drop], "over 0 to 2 min"],
    [
      `Time (min),Water cut,Oil recovery (%),Cum oil (mL),Cum water (mL)\n${three((k) => `${k},0.5,${k}0,${k},0`)}`,
      ["not used", "not used", oil, "water produced"],
      "0 to 2 mL",
    ],
    [
      `Time (min),Pressure (bar),dP1 (bar),dP2 (bar),Sw\n${three((k) => `${k},20,1,2,0.3`)}`,
      ["not used", "not used", "not used", "water saturation, mean"],
      "0.3 to 0.3",
    ],
    [`Timestamp,dP (bar)\n${three((k) => `2025-03-04 09:15:${k}0,1`)}`, [drop], "over 0 to 20 s"],
    [`Elapsed time,dP (bar)\n${three((k) => `00:0${k}:00,1`)}`, [drop], "over 0 to 120 s"],
    [`Time (s),dP (bar)\n${three((k) => `174107970${k},1`)}`, [drop], "over 0 to 2 s"],
  ]) {
    await choose(page, "log.csv", content);
    const sheet = group(page, "log.csv");
    await sheet.getByText(read).waitFor();
    const chosen = await sheet.getByRole("combobox").evaluateAll((all) => all.slice(1).map(({ value }) => value));
    assert.deepEqual(chosen, meanings, content);
    await press(page, "Remove the file");
  }
  await page.close();
});

test("a log of 130,000 rows is fitted whole, while the page answers", async () => {
  const page = await site.open(`${site.isolated}fit.html`);
  const rows = Array.from({ length: 130_000 }, (_, k) => `${(k + 1) / 10},${(130 + Math.sin(k)).toFixed(2)}\n`);
  await choose(page, "long.csv", `Time (s),dP (mbar)\n${rows.join("")}`);
  await page.getByText("130000 rows used").waitFor();
  await press(page, "Fit");
  await page.getByText("The misfit is").waitFor();
  await page.getByLabel("Length").pressSequentially("0001");
  await press(page, "Stop");
  assert.equal(JSON.parse(await download(page, "fit.json")).series[0].points, 130_000);
  await page.getByText("have changed since this fit").waitFor();
  await page.close();
});

test("a saved flood of version 1 opens whole", async () => {
  const page = await site.open(PAGE);
  await page.getByText("These data are synthetic").waitFor();
  const saved = JSON.parse(readFileSync(new URL("../../tests/fixtures/page-1/flood.json", import.meta.url), "utf8"));
  await page.evaluate(async (work) => {
    work.sheets[0].file.bytes = Uint8Array.from(work.sheets[0].file.bytes);
    const opening = indexedDB.open("permeate");
    await new Promise((resolve) => opening.addEventListener("success", resolve));
    const store = opening.result.transaction("floods", "readwrite").objectStore("floods");
    store.put(work, work.id);
    store.put([{ id: work.id, name: "log.csv", savedAt: 0 }], "index");
    await new Promise((resolve) => store.transaction.addEventListener("complete", resolve));
  }, saved);
  await page.reload();
  await page.getByText("Read 0.1 to 0.2 bar").waitFor();
  assert.equal(await group(page, "Oil residual").getByLabel("Most").inputValue(), "0.33");
  assert.equal(String(await download(page, "fit.json")), "{}");
  await press(page, "Back to my case");
  assert.equal(await caseBox(page).inputValue(), saved.ownCase);
  await page.close();
});

test("logs whose clocks begin at different times are given the flood's start", async () => {
  const page = await site.open(PAGE);
  await choose(page, "a.csv", "Time,dP (bar)\n2025-03-04 09:15:00,1\n2025-03-04 09:20:00,2\n");
  await choose(page, "b.csv", "Time,Oil (mL)\n2025-03-04 09:17:00,1\n2025-03-04 09:20:00,2\n");
  await group(page, "b.csv").getByText("say when the flood began").waitFor();
  await group(page, "b.csv").getByLabel("Flood began").fill("2025-03-04 09:15:00");
  await group(page, "b.csv").getByText("over 120 to 300 s").waitFor();
  assert.equal(await page.locator(".error").count(), 0);
  await page.close();
});
