/** The plots of a flood, pinned runs, and measured points. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { after, test } from "node:test";
import {
  caseText,
  columns,
  download,
  drop,
  event,
  figureOf,
  press,
  scrubToEnd,
  slide,
  start,
  text,
  withLesson,
} from "./harness.js";

const site = await start();
after(site.stop);
const labels = (page, title) =>
  figureOf(page, title)
    .locator(".legend span")
    .allInnerTexts()
    .then((all) => all.map((label) => label.trim()));
const says = (page, title, words) => figureOf(page, title).locator(".summary", { hasText: words }).waitFor();

/** Reads a chart at its right edge, where pinned runs may still be on their way. */
async function probeAtEnd(page, title, reading) {
  const chart = figureOf(page, title);
  const [legend, began] = [chart.locator(".legend"), Date.now()];
  while (!reading.test(await legend.innerText()) && Date.now() - began < 60_000)
    await chart.getByRole("img").press("Shift+ArrowRight");
  assert.match(await legend.innerText(), reading);
}

test("recovery, water cut and pressure drop are Welge's", async () => {
  // With equal viscosities and straight curves the flood is a piston, and its drop is u μ L / K throughout.
  const piston = caseText("buckley-leverett").replaceAll("exponent = 2", "exponent = 1").replace("2 cP", "1 cP");
  writeFileSync(`${site.scratch}/piston.toml`, `${piston}[lesson]\nplots = ["recovery", "pressure_drop", "relperm"]`);
  const page = await site.embed('<permeate-sim src="piston.toml" autorun></permeate-sim>');
  await scrubToEnd(page);
  await says(page, "Recovery", "After 0.375 pore volumes: oil 37.5 %");
  await says(page, "Pressure drop", "1760 Pa");
  await says(page, "Relative permeability", "cross at a saturation of 0.5.");
  await press(page, "Plots");
  await page.getByLabel("Plot the flood against").selectOption("time");
  await says(page, "Recovery", "After 1800 s");

  // Breakthrough is at 2 / (1 + √3) = 0.732 pore volumes, less the smearing of the front.
  await page.goto(`${site.plain}buckley-leverett.html`);
  await slide(page, "Length of the run", "120 min");
  await scrubToEnd(page);
  await says(
    page,
    "Water cut",
    /After 1.5 pore volumes: water 92.\d %. Breakthrough of water came after 0.7[23]\d? pore/,
  );
  await page.close();
});

test("pinned runs are labelled by what differs, on every plot that they change", async () => {
  const page = await site.embed('<permeate-sim case="five-spot" controls="sliders"></permeate-sim>');
  await press(page, "Pin this run");
  await slide(page, "Oil viscosity", "30 cP");
  await press(page, "Pin this run");
  await slide(page, "Water's kr exponent", "4");
  await page.getByRole("button", { name: "Remove pinned: Oil viscosity 30 cP, Water's kr exponent 2" }).waitFor();
  const all = [
    "Oil viscosity 30 cP, Water's kr exponent 4",
    "pinned: Oil viscosity 3 cP, Water's kr exponent 2",
    "pinned: Oil viscosity 30 cP, Water's kr exponent 2",
  ];
  await figureOf(page, "Recovery").getByText(all[0], { exact: true }).waitFor();
  assert.deepEqual(await labels(page, "Recovery"), all);
  assert.equal((await labels(page, "Relative permeability")).length, 6);

  // The first was pinned before it had begun, and is computed to its end.
  await scrubToEnd(page);
  await probeAtEnd(page, "Recovery", /3 cP, .* 2\s+68.*30 cP, .* 2\s+42/s);

  await page
    .getByRole("button", { name: /^Remove/ })
    .first()
    .click();
  await page.getByRole("button", { name: "Remove pinned: Water's kr exponent 2", exact: true }).waitFor();
  await page.close();
});

test("a pinned run is computed again when a step that will not end costs it its worker", async () => {
  writeFileSync(`${site.scratch}/long.toml`, withLesson("buckley-leverett").replace(/^end = .*/m, 'end = "80 min"'));
  const page = await site.embed('<permeate-sim src="long.toml" controls="sliders"></permeate-sim>');
  await page.getByRole("button", { name: "Pin this run" }).waitFor();
  await page.evaluate(() => {
    const post = Worker.prototype.postMessage;
    Worker.prototype.postMessage = function (request, ...rest) {
      if (request.method === "advance") Worker.prototype.postMessage = post;
      else post.call(this, request, ...rest);
    };
  });
  await press(page, "Pin this run");
  await page.getByRole("slider", { name: "Time", exact: true }).press("End");
  await slide(page, "Oil viscosity", "20 cP");
  await scrubToEnd(page);
  // Welge's tangent gives 77.65 % after one pore volume.
  await probeAtEnd(page, "Recovery", /pinned.* 77\.\d/s);
  await page.close();
});

test("a run that is pinned and not changed stays at its moment", async () => {
  const page = await site.embed('<permeate-sim case="plug-unsteady"></permeate-sim>');
  await page.getByRole("slider", { name: "Time", exact: true }).fill("290");
  await page.getByText(/^7.9\d h of 18 h/).waitFor();
  await press(page, "Pin this run");
  await scrubToEnd(page);
  const profile = figureOf(page, "along the sample");
  await profile.getByRole("img").press("ArrowRight");
  await profile.locator(".legend", { hasText: /simulated 0.78\d.*pinned: at 7.9\d h 0.66\d/s }).waitFor();
  await page.close();
});

test("measured points are drawn over the run, from the case or from a dropped file", async () => {
  const scan =
    '[[measured]]\nquantity = "saturation_profile"\nphase = "water"\nat = "1 h"\nposition = [0.01, 0.05]\nvalues = [0.6, 0.5]\n';
  writeFileSync(`${site.scratch}/scanned.toml`, caseText("plug-unsteady") + scan);
  const page = await site.embed('<permeate-sim src="scanned.toml" autorun></permeate-sim>');
  await event(page);
  assert.deepEqual(await labels(page, "along the sample"), ["simulated", "measured at 1 h"]);
  await drop(page, "lab.csv", "t (min),dp (mbar)\n60,52\n600,171\n1000,640\n");
  await page.getByLabel("Use lab.csv as").selectOption({ label: "measured pressure drop" });
  await press(page, "Apply");
  await event(page, 2);
  assert.match(
    await text(page),
    /quantity = "pressure_drop"\ntime_unit = "min"\nunit = "mbar"\ntime = \[60, 600, 1000\]/,
  );
  await scrubToEnd(page);
  assert.deepEqual(await labels(page, "Pressure drop"), ["simulated", "measured"]);
  await page.close();
});

test("each well's rates, pressure and water cut are drawn, and a reservoir's features work as in the command", async () => {
  const field = caseText("five-spot")
    .replace("[60, 60, 1]", "[10, 10, 3]")
    .replace('title = "Quarter five-spot"', "gravity = [0, 0, -9.81]")
    .replace('"100 mD"', '{ xx = "100 mD", yy = "100 mD", zz = "10 mD", xy = "40 mD" }')
    .replace(
      'viscosity = "3 cP"',
      'viscosity = { model = "table", pressure = [1e7, 4e7], values = [2, 4], unit = "cP" }',
    )
    .replace(
      /\[initial\][^]*?\n\n/,
      "[initial.equilibrium]\npressure = 2e7\ndatum = [0, 0, 10]\ncontact.water = [0, 0, 3]\n\n",
    )
    .concat('\n[lesson]\nplots = ["well_rate", "well_pressure", "well_cut"]\n');
  writeFileSync(`${site.scratch}/field.toml`, field);
  const page = await site.embed('<permeate-sim src="field.toml" autorun></permeate-sim>');
  const [{ mass }, { summary }] = [await event(page), site.native(field)];
  assert.ok(Math.abs(mass.oil.present / summary.mass.oil.present - 1) < 1e-4);
  await scrubToEnd(page);
  await says(page, "Well rates", /injector water 20 m³\/d, producer water/);
  await says(page, "Well pressures", /producer 20 MPa|producer 200 bar/);
  await says(page, "Water cut of each well", /: producer \d+/);
  await page.close();
});

for (const [shape, last] of [
  ["line", "[70, 0, 0]"],
  ["bend", "[10, 0, -40]"],
])
  test(`cells and connections in a ${shape} are drawn, and have their own centres`, async () => {
    // Three equal tanks level out at the mean of their pressures.
    const tanks = `
      rock = { porosity = 0.2, permeability = 1e-13, compressibility = 1e-9 }
      phase = [{ name = "water", density = 1000, viscosity = 1e-3 }]
      initial.pressure.values = [1e6, 2e6, 6e6]
      time.end = 1e4
      [mesh]
      type = "cells"
      centres = [[0, 0, 0], [10, 0, 0], ${last}]
      volumes = 1000
      connections = [{ cells = [0, 1], transmissibility = 1e-12 }, { cells = [1, 2], transmissibility = 1e-12 }]`;
    writeFileSync(`${site.scratch}/${shape}.toml`, tanks);
    const page = await site.embed(`<permeate-sim src="${shape}.toml" controls="full" autorun></permeate-sim>`);
    await scrubToEnd(page);
    await figureOf(page, "Pressure").waitFor();
    const { x, pressure } = columns(String(await download(page, "Fields CSV")));
    assert.deepEqual(x, [0, 10, JSON.parse(last)[0]]);
    for (const each of pressure) assert.ok(Math.abs(each / 3e6 - 1) < 1e-3, `${pressure}`);
    await page.close();
  });

test("a tracer's front and its effluent are drawn, at the temperature of a slider", async () => {
  const column = `temperature = "20 C"
    mesh = { type = "box", size = [1, 0.1, 0.1], cells = [50, 1, 1] }
    rock = { porosity = 0.25, permeability = "1 D" }
    phase = [{ name = "water", fluid = "water" }]
    tracer = [{ name = "dye", dispersivity = "1 cm" }]
    initial.pressure = "2 bar"
    boundary.xmin = { type = "flux", darcy_velocity.water = 2.5e-4, concentration.dye = "100 ppm" }
    boundary.xmax = { type = "pressure", pressure = "2 bar" }
    time.end = 2000
    lesson.plots = ["saturation", "concentration", "pressure_drop"]
    lesson.slider = [{ key = "temperature", label = "Warmth", stops = ["20 C", "60 C"] }]`;
  writeFileSync(`${site.scratch}/column.toml`, column);
  const page = await site.embed('<permeate-sim src="column.toml" autorun></permeate-sim>');
  await scrubToEnd(page);
  await says(page, "Concentration of dye", "goes from 100 in the first cell to 100");
  await says(page, "Tracers in what leaves", /After 2 pore volumes: dye at xmax 100 ppm/);
  // The drop is u μ L / K, with μ = 1.002 and 0.466 mPa s.
  await says(page, "Pressure drop", "254 kPa");
  await slide(page, "Warmth", "60 C");
  await scrubToEnd(page);
  await says(page, "Pressure drop", "118 kPa");
});

test("a phase that dissolves has its inventory drawn", async () => {
  const dissolving = caseText("buckley-leverett").replace('name = "water"', "$&\nsolution.oil.solubility = 0.05");
  writeFileSync(`${site.scratch}/dissolving.toml`, dissolving);
  const page = await site.embed('<permeate-sim src="dissolving.toml" autorun></permeate-sim>');
  await scrubToEnd(page);
  await says(page, "Where the oil is", /mobile .* dissolved /);
  await says(page, "Concentration of oil", "in the first cell");
});
