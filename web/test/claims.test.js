/** What the page says and draws is so. */

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { PNG } from "pngjs";
import {
  IS_FIREFOX,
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
const BASE = caseText("buckley-leverett");
const CURVE = 'relperm = { model = "brooks-corey", exponent = 2 }';

function open(content, attributes = "", options = undefined) {
  writeFileSync(`${site.scratch}/own.toml`, content);
  return site.embed(`<permeate-sim src="own.toml" ${attributes}></permeate-sim>`, options);
}

async function offer(page, name, content, label) {
  await page.getByRole("button", { name: "Use a file" }).waitFor();
  await page.locator(".clock").waitFor();
  await drop(page, name, content);
  await page.getByLabel(`Use ${name} as`).selectOption({ label });
  await press(page, "Apply");
}

for (const [layout, curve] of Object.entries({
  "under a header": '[phase.relperm]\nmodel = "brooks-corey"\nexponent = 2',
  "in dotted keys": 'relperm.model = "brooks-corey"\nrelperm.exponent = 2',
})) {
  test(`a dropped curve replaces one that is written ${layout}, and is drawn`, async () => {
    assert.ok(BASE.includes(CURVE));
    const page = await open(BASE.replace(CURVE, curve));
    await offer(page, "kr.csv", "Sw,krw\n0,0\n0.5,0.1\n1,1\n", "relative permeability of water");
    await page.getByText("are now in the case").waitFor();
    await figureOf(page, "Relative permeability").waitFor();
    await figureOf(page, "along the sample").waitFor();
    assert.match(await text(page), /values = \[0, 0.1, 1\]/);
    assert.equal(site.native(await text(page)).summary.status, "completed");
    await page.close();
  });
}

test("a curve that the case refuses stays out of it, until it is fitted", async () => {
  const page = await open(BASE);
  await offer(page, "dip.csv", "Sw,krw\n0,0\n0.3,0.06\n0.4,0.05\n0.7,0.4\n1,1\n", "relative permeability of water");
  await page.getByText(/The numbers are not in the case.*Fit scattered points/).waitFor();
  assert.deepEqual([await text(page), await page.getByText("are now in the case").count()], [BASE, 0]);
  await page.getByLabel("Fit scattered points").check();
  await press(page, "Apply");
  await page.getByText("are now in the case").waitFor();
  await page.close();
});

test("a series that is applied twice is there once", async () => {
  const page = await open(BASE);
  await offer(page, "dp.csv", "Clock,dp (Pa)\n09:00:00,2000\n09:10:00,2100\n", "measured pressure drop");
  await page.getByText("are now in the case").waitFor();
  await page.getByLabel("Unit", { exact: true }).fill("Pa");
  await press(page, "Apply");
  await page.getByText("are now in the case").waitFor();
  assert.deepEqual((await text(page)).match(/^time = \[.*/gm), ["time = [0, 600]"]);
  await page.close();
});

test("a formula in double quotes keeps its backslashes, in the form too", async () => {
  const page = await open(String.raw`${BASE}[lesson]${"\n"}text = "Darcy:\nit is $\nabla p / \nu$"`);
  await page.locator("math", { hasText: /∇.*ν/ }).waitFor();
  await press(page, "Write a lesson");
  assert.equal(await page.getByLabel("Text", { exact: true }).inputValue(), "Darcy:\nit is $\\nabla p / \\nu$");
  await page.close();
});

test("a dropped case has its own heading and axes, and borrows nothing", async () => {
  const page = await site.open(`${site.plain}co2-seal.html`);
  await figureOf(page, "Capillary pressure").waitFor();
  const curve = 'capillary = { model = "table", saturation = [0, 1], values = [300, 10] }';
  await drop(
    page,
    "own.toml",
    `${BASE.replace(/^title.*/m, "").replace(CURVE, `${CURVE}\n${curve}`)}[lesson]\nplots = ["capillary"]`,
  );
  await page.getByText("Your own case").waitFor();
  await page.getByText("155 Pa for water").waitFor();
  assert.equal(await page.getByRole("heading", { name: "CO₂ under a seal" }).count(), 0);
  assert.match(String(await download(page, "Plots CSV")), /capillary pressure \(Pa\),300$/m);
  await drop(page, "bare.toml", caseText("co2-seal"));
  await figureOf(page, "Permeability").waitFor();
  assert.equal(await page.locator(".sliders").count(), 0);
  for (const _ of [1, 2]) await press(page, "Undo");
  await page.getByRole("heading", { name: "CO₂ under a seal" }).waitFor();
  await page.close();
});

test("open paint lets CO₂ through the seal, and production is the history's", async () => {
  const page = await open(withLesson("co2-seal").replace("[80, 40, 1]", "[40, 20, 1]"), "autorun");
  const above = async () => {
    await scrubToEnd(page);
    const { x, y, saturation_co2: co2 } = columns(String(await download(page, "Fields CSV")));
    return co2.filter((_, k) => y[k] > 58 && Math.abs(x[k] - 100) < 30).reduce((sum, each) => sum + each);
  };
  await event(page);
  assert.ok((await above()) < 0.01);
  const history = columns(String(await download(page, "History CSV")));
  const left = -(history.xmin_brine_mass.at(-1) + history.xmax_brine_mass.at(-1)) / 1050;
  assert.ok(Math.abs(history.production_brine.at(-1) / left - 1) < 1e-6);

  await press(page, "Paint open rock");
  const map = page.getByRole("img", { name: /^Saturation/ });
  await map.focus();
  await page.keyboard.down("Space");
  await page.keyboard.press("Shift+ArrowUp");
  await page.keyboard.up("Space");
  await event(page, 2);
  assert.ok((await above()) > 1);
  await page.close();
});

test("a stroke paints though the page has not been drawn since its brush was chosen", async () => {
  const page = await open(withLesson("co2-seal").replace("[80, 40, 1]", "[40, 20, 1]"));
  const map = await page.getByRole("img", { name: /^Saturation/ }).elementHandle();
  await page.getByRole("button", { name: "Paint open rock" }).evaluate((button, surface) => {
    button.click();
    for (const type of ["keydown", "keyup"]) surface.dispatchEvent(new KeyboardEvent(type, { key: " " }));
  }, map);
  assert.match(await text(page), /name = "paint-1"/);
  await page.close();
});

test("the downloads hold every plotted series", async () => {
  const page = await site.embed('<permeate-sim case="buckley-leverett" autorun></permeate-sim>');
  await event(page);
  await scrubToEnd(page);
  const history = columns(String(await download(page, "History CSV")));
  // Before breakthrough, all that goes in is oil that comes out.
  for (const name of ["pore_volumes_injected", "recovery_oil"])
    assert.ok(Math.abs(history[name].at(-1) - 0.37526) < 1e-4, name);
  assert.deepEqual([history.cut_oil.at(-1), history.pressure_drop.at(-1) > 1760], [1, true]);
  const plotted = String(await download(page, "Plots CSV"));
  for (const label of await page.locator(".legend span").allInnerTexts())
    assert.ok(plotted.includes(`,${label.trim()},`), label);
  await page.close();
});

test("a pin's label names a slider of a region, beside the paint", async () => {
  const page = await site.embed('<permeate-sim case="co2-seal"></permeate-sim>');
  await press(page, "Pin this run");
  const slider = page.locator(".sliders input").first();
  const before = await slider.getAttribute("aria-valuetext");
  assert.match(withLesson("co2-seal").split("[[lesson.slider]]")[1], /key = "region/);
  await slider.press("Home");
  await press(page, "Paint tight rock");
  await page.getByRole("img", { name: /^Saturation/ }).click();
  await page.getByRole("button", { name: new RegExp(`^Remove pinned: .*${before}, no paint$`) }).waitFor();
  await page.close();
});

test("plots of an earlier case say so, and cannot be downloaded", async () => {
  const page = await open(BASE, "autorun");
  await event(page);
  await press(page, "Edit the case");
  await page.getByRole("textbox").fill(BASE.replace("1e-13", "-1"));
  await page.getByText("These plots are of the case before its mistake").waitFor();
  assert.ok(await page.getByRole("button", { name: "History CSV" }).isDisabled());
  await press(page, "Undo");
  await page.locator(".sign").waitFor({ state: "detached" });
  await page.close();
});

test("a phase has one colour in every plot, which no pinned run takes", async () => {
  const plots = '["saturation_co2", "saturation_brine", "relperm", "recovery", "production", "water_cut"]';
  const page = await open(
    `${BASE.replaceAll("water", "co2").replaceAll("oil", "brine")}[lesson]\nplots = ${plots}\n[[lesson.slider]]\nkey = "rock.porosity"\nstops = [0.1, 0.2]`,
    "autorun",
  );
  await event(page);
  const colours = (within, label) =>
    within
      .locator(".legend span", { hasText: label })
      .evaluateAll((all) => [...new Set(all.map((each) => each.querySelector("path").getAttribute("stroke")))]);
  const [brine, co2] = [await colours(page, /^\s*brine/), await colours(page, /^\s*CO₂/)];
  assert.deepEqual([brine, co2.length], [["#0072b2"], 1]);
  assert.deepEqual(await colours(figureOf(page, "Saturation of CO₂"), "simulated"), co2);
  await press(page, "Pin this run");
  await slide(page, "rock.porosity", "0.1");
  await figureOf(page, "Recovery").getByText("pinned").waitFor();
  assert.ok((await colours(page, "pinned")).every((colour) => ![...brine, ...co2].includes(colour)));
  await page.close();
});

test("on a phone, each plot can be seen with the sliders, and Undo with the map", async () => {
  const page = await site.open(`${site.plain}five-spot.html`, { viewport: { width: 375, height: 667 } });
  const isInView = async (locator) => {
    const { y, height } = await locator.boundingBox();
    return y >= -1 && y + height <= 668;
  };
  const last = page.locator("figure").last();
  await last.evaluate((figure) => figure.scrollIntoView({ block: "end" }));
  const [sliders, plot] = [await page.locator(".sliders").boundingBox(), await last.boundingBox()];
  assert.ok(sliders.y >= -1 && sliders.y + sliders.height <= plot.y && (await isInView(last)));
  await page
    .getByRole("img")
    .filter({ has: page.locator("canvas") })
    .first()
    .evaluate((map) => map.scrollIntoView({ block: "end" }));
  assert.ok(await isInView(page.getByRole("button", { name: "Undo" }).first()));
  await page.close();
});

test("the manual's recipe fits a slide", async () => {
  const manual = readFileSync(new URL("../../docs/course-pages.md", import.meta.url), "utf8");
  const [recipe] = manual.split("## Slides")[1].match(/<permeate-sim.*<\/permeate-sim>/);
  for (const name of ["buckley-leverett", "five-spot", "co2-seal"]) {
    const page = await site.embed(
      `<div style="width: 960px">${recipe.replace(/case="[^"]*"/, `case="${name}"`)}</div>`,
    );
    await page.locator("canvas").first().waitFor();
    const { height } = await page.locator("permeate-sim").boundingBox();
    assert.ok(height <= 700 && (await page.locator(".sliders input").count()) > 1, `${name} is ${height} px tall`);
    await page.close();
  }
});

test("a light frame has no dark corner for a visitor in dark mode", { skip: IS_FIREFOX }, async () => {
  const frame = `<iframe src="${site.plain}embed.html?case=buckley-leverett&theme=light&controls=none" width="600" height="2000" frameborder="0"></iframe>`;
  const page = await site.embed(frame, { colorScheme: "dark" });
  await event(page.frames()[1]);
  const { data } = PNG.sync.read(await page.locator("iframe").screenshot());
  assert.ok(data[0] > 200 && data.at(-2) > 200);
  await page.close();
});

test("the engine's download shows its progress", async () => {
  const page = await site.open("about:blank");
  await page.addInitScript(() => {
    const whole = fetch;
    window.fetch = async (url) => {
      if (!String(url).endsWith("engine.wasm")) return whole(url);
      const bytes = new Uint8Array(await (await whole(url)).arrayBuffer());
      return new Response(new ReadableStream({ start: (stream) => stream.enqueue(bytes.slice(0, bytes.length / 2)) }));
    };
  });
  await page.goto(`${site.plain}buckley-leverett.html`);
  assert.ok(Math.abs((await page.locator("progress[value]").getAttribute("value")) - 0.5) < 0.01);
  await page.close();
});
