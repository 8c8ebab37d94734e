import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { assertAccessible, caseText, columns, download, event, figureOf, press, start } from "./harness.js";

const site = await start();
after(site.stop);

const example = columns(readFileSync(new URL("../dist/synthetic-example.csv", import.meta.url), "utf8"));
const choose = (page, name, content) => page.locator("input[type=file]").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(content) });

async function fit(page, ending = "Done") {
  await press(page, "Fit");
  await page.getByRole("status").getByText(ending).waitFor();
  return JSON.parse(await download(page, "fit.json"));
}

function assertTrue({ parameters }) {
  for (const [key, truth] of Object.entries({ "oil.residual": 0.22, "water.relperm.exponent": 3, "water.relperm.max": 0.35, "oil.relperm.exponent": 2.2 })) {
    const { refined, low, high } = parameters[`phase.${key}`];
    assert.ok(Math.abs(refined - truth) < high - low && high - low < 0.3 * truth, `${key} is ${low} to ${high}`);
  }
}

test("the example is labelled synthetic, and its fit finds the curves that made it", async () => {
  const page = await site.open(`${site.isolated}fit.html`, { viewport: { width: 360, height: 800 } });
  await page.getByText("These data are synthetic").waitFor();
  assertTrue(await fit(page));
  for (const title of ["Relative permeability", "Capillary pressure", "Pressure drop", "Production of oil"]) await figureOf(page, title).waitFor();
  await assertAccessible(page);
  assert.equal(site.native(String(await download(page, "fitted.toml"))).summary.status, "completed");
  assert.match(String(await download(page, "SWOF.inc")), /^SWOF$/m);
  await page.close();
});

test("a raw file's columns and units are confirmed before it is fitted", async () => {
  const page = await site.open(`${site.plain}fit.html`);
  await page.getByText("These data are synthetic").waitFor();
  const [minutes, drops, oil] = Object.values(example);
  const rows = minutes.map((time, k) => [time / 60, 145, drops[k] / 68.9476, oil[k]].map((value) => value.toFixed(5).replace(".", ",")).join(";"));
  await choose(page, "<b>plug 7.csv", `Plug 7\r\n\r\nTime [h];P_in [psi];dP [psi];V\r\n${rows.join("\r\n")}\r\n`);
  const volume = page.getByRole("group", { name: "V", exact: true });
  await volume.getByRole("combobox").selectOption({ label: "oil or gas produced" });
  await volume.getByText("does not give this column's unit").waitFor();
  assert.equal(await page.getByText("These data are synthetic").count(), 0);
  await press(page, "Fit");
  await page.getByText("Mend what is marked").waitFor();
  await volume.getByRole("textbox", { name: "Unit" }).fill("cc");
  await page.keyboard.press("Tab");
  await volume.getByText(/^Read /).waitFor();
  assertTrue(await fit(page));
  assert.ok(String(await download(page, "report.html")).includes("&lt;b&gt;plug 7.csv"));
  await page.close();
});

test("a dropped case can be stopped, and one with a mistake names its line", async () => {
  const page = await site.open(`${site.plain}fit.html`);
  await choose(page, "plug.toml", caseText("plug-fit").replace("residual = 0.15", "residual = 0.45"));
  await press(page, "Fit");
  await page.getByText(/line \d+: .*outside its bounds/).waitFor();
  await page.getByRole("textbox", { name: "The case" }).fill(`${caseText("plug-fit")}\n[fit]\nstarts = 1000\n`);
  await press(page, "Fit");
  await page.getByText(/: 1 of 1000 starts/).waitFor();
  await press(page, "Stop");
  await page.getByRole("status").getByText("Stopped").waitFor();
  assert.equal(JSON.parse(await download(page, "fit.json")).status, "interrupted");
  await page.close();
});

test("a case beyond the lessons loads the full engine, and gives the command's answer", async () => {
  const renamed = caseText("buckley-leverett").replaceAll("oil", "Öl").replaceAll(/(?<!")Öl =/g, '"Öl" =');
  for (const text of [caseText("centrifuge"), caseText("porous-plate"), caseText("plug-fit"), renamed]) {
    writeFileSync(join(site.scratch, "beyond.toml"), text);
    const page = await site.embed('<permeate-sim src="beyond.toml" autorun></permeate-sim>');
    const [{ type, mass }, { summary }] = [await event(page), site.native(text)];
    assert.equal(type, "permeate-done");
    assert.ok(Math.abs(mass.water.present / summary.mass.water.present - 1) < 1e-5);
    await page.close();
  }
});
