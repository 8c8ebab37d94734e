import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { assertAccessible, caseText, columns, download, event, figureOf, press, start } from "./harness.js";

const site = await start();
after(site.stop);

const example = columns(readFileSync(new URL("../dist/synthetic-example.csv", import.meta.url), "utf8"));
const choose = (page, name, content) =>
  page.locator("input[type=file]").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(content) });

async function fit(page, ending = "Done") {
  await press(page, "Fit");
  await page.getByRole("status").getByText("Fitting").waitFor();
  await page.getByRole("status").getByText(ending).waitFor();
  return JSON.parse(await download(page, "fit.json"));
}

const TRUTH = {
  "oil.residual": 0.22,
  "water.relperm.exponent": 3,
  "water.relperm.max": 0.35,
  "oil.relperm.exponent": 2.2,
};

function assertTrue({ parameters }, truths = TRUTH) {
  for (const [key, truth] of Object.entries(truths)) {
    const { low, high } = parameters[`phase.${key}`];
    assert.ok(low < truth && truth < high && high - low < 0.3 * truth, `${key} is ${low} to ${high}`);
  }
}

test("the example is labelled synthetic, and its fit finds the curves that made it", async () => {
  const page = await site.open(`${site.isolated}fit.html`, { viewport: { width: 360, height: 800 } });
  await page.getByText("These data are synthetic").waitFor();
  assertTrue(await fit(page));
  for (const title of ["Relative permeability", "Capillary pressure", "Pressure drop", "Production of oil"])
    await figureOf(page, title).waitFor();
  await assertAccessible(page);
  assert.equal(site.native(String(await download(page, "fitted.toml"))).summary.status, "completed");
  assert.match(String(await download(page, "SWOF.inc")), /^SWOF$/m);
  assert.match(String(await download(page, "report.html")), /porosity 0.23.*viscosity 0.005 Pa.*3.33\d*e-9/s);
  const lines = (cell) => {
    const range = new Range();
    range.selectNodeContents(cell);
    return new Set([...range.getClientRects()].map(({ top }) => top)).size;
  };
  for (const cell of await page.locator("td:nth-child(2), td:nth-child(3)").all())
    assert.equal(await cell.evaluate(lines), 1);
  await page.close();
});

test("a raw file's columns and units are confirmed before it is fitted", async () => {
  const page = await site.open(`${site.plain}fit.html`);
  await page.getByText("These data are synthetic").waitFor();
  const [minutes, drops, oil] = Object.values(example);
  const rows = minutes.map((time, k) =>
    [time / 60, 145, drops[k] / 68.9476, oil[k]].map((value) => value.toFixed(5).replace(".", ",")).join(";"),
  );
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

test("a dropped case can be stopped, by a double click too, and one with a mistake names its line", async () => {
  const page = await site.open(`${site.plain}fit.html`);
  await choose(page, "plug.toml", caseText("plug-fit").replace("residual = 0.15", "residual = 0.45"));
  await press(page, "Fit");
  await page.getByText(/line \d+: .*outside its bounds/).waitFor();
  await page.getByRole("textbox", { name: "The case" }).fill(`${caseText("plug-fit")}\n[fit]\nstarts = 1000\n`);
  await press(page, "Fit");
  await page.getByText(/: 1 of 1000 starts/).waitFor();
  await page.getByRole("button", { name: "Stop" }).dblclick();
  await page.getByRole("status").getByText("Stopped").waitFor();
  assert.equal(JSON.parse(await download(page, "fit.json")).status, "interrupted");
  await page.close();
});

test("a laboratory's other experiments give the command's answer", async () => {
  const renamed = caseText("buckley-leverett")
    .replaceAll("oil", "Öl")
    .replaceAll(/(?<!")Öl =/g, '"Öl" =');
  for (const text of [caseText("centrifuge"), caseText("porous-plate"), caseText("plug-fit"), renamed]) {
    writeFileSync(join(site.scratch, "beyond.toml"), text);
    const page = await site.embed('<permeate-sim src="beyond.toml" autorun></permeate-sim>');
    const [{ type, mass }, { summary }] = [await event(page), site.native(text)];
    assert.equal(type, "permeate-done");
    assert.ok(Math.abs(mass.water.present / summary.mass.water.present - 1) < 1e-5);
    await page.close();
  }
});

/** A log of the example's plug from residual oil, with no capillarity and these rates in mL/min. */
function drainage(stages, minutes) {
  const steps = (k) => JSON.stringify(stages.map((stage) => [`${stage[0]} min`, `${stage[k]} mL/min`]));
  const { history } = site.native(`mesh = { type = "box", size = [0.075, 0.0336766, 0.0336766], cells = [600, 1, 1] }
    rock = { porosity = 0.23, permeability = "120 mD" }
    phase = [
      { name = "water", density = 1020, viscosity = "1 cP", residual = 0.25, relperm = { model = "brooks-corey", exponent = 2.6, max = 0.3 } },
      { name = "oil", density = 830, viscosity = "5 cP", residual = 0.3, relperm = { model = "brooks-corey", exponent = 3.3, max = 0.75 } },
    ]
    initial = { pressure = 1e6, saturation.water = 0.7 }
    boundary.xmin = { type = "flux", rate.water.steps = ${steps(1)}, rate.oil.steps = ${steps(2)} }
    boundary.xmax = { type = "pressure", pressure = 1e6 }
    time = { end = "${minutes} min", tolerance = 3e-5 }`);
  let seed = 7;
  const noise = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647 - 0.5;
  const rows = Array.from({ length: 100 }, (_, k) => {
    const time = (k + 0.5) * 0.6 * minutes;
    const row = history.time.findIndex((each) => each >= time);
    const share = (time - history.time[row - 1]) / (history.time[row] - history.time[row - 1]);
    const at = (name) => history[name][row - 1] + share * (history[name][row] - history[name][row - 1]);
    return `${time},${(at("xmin_pressure") - 1e6) / 100 + 15 * noise()},${1 - at("mean_saturation_water") + 0.006 * noise()}\n`;
  });
  return `Time (s),dP (mbar),Oil saturation\n${rows.join("")}`;
}

for (const [name, stages, minutes] of [
  [
    "an oil flood from residual oil",
    [
      [0, 0, 0.2],
      [100, 0, 1],
      [160, 0, 3],
    ],
    200,
  ],
  [
    "a steady-state drainage",
    [
      [0, 0.9, 0.1],
      [200, 0.5, 0.5],
      [400, 0.05, 0.95],
    ],
    600,
  ],
]) {
  test(`${name} gives back its curves`, async () => {
    const page = await site.open(`${site.isolated}fit.html`);
    await choose(page, "log.csv", drainage(stages, minutes));
    await page.getByLabel("Initial water saturation").fill("0.7");
    for (const [k, values] of stages.entries()) {
      const boxes = await page
        .getByRole("group", { name: `Stage ${k + 1}` })
        .getByRole("textbox")
        .all();
      for (const [column, box] of boxes.entries()) await box.fill(String(values[column]));
    }
    assert.match(await page.getByLabel("Direction").inputValue(), /suggest: drainage/);
    assert.equal(await page.getByRole("combobox", { name: "Capillary pressure" }).inputValue(), "Skjaeveland");
    assert.equal(await page.getByRole("group", { name: "Oil residual" }).getByLabel("Fixed at").inputValue(), "0.3");
    await page.getByRole("combobox", { name: "Capillary pressure" }).selectOption("none");
    const { parameters } = await fit(page);
    for (const [key, truth] of Object.entries({
      "oil.relperm.exponent": 3.3,
      "water.relperm.exponent": 2.6,
      "water.residual": 0.25,
    })) {
      const { value, low, high } = parameters[`phase.${key}`];
      assert.ok(Math.abs(value - truth) < Math.min(high - low, 0.1 * truth), `${key} is ${low} to ${high}`);
    }
    await page.close();
  });
}
