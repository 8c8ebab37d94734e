import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { after, test } from "node:test";
import {
  assertAccessible,
  columns,
  download,
  drop,
  event,
  press,
  scrubToEnd,
  start,
  text,
  withLesson,
} from "./harness.js";

const site = await start();
after(site.stop);
const cases = readdirSync(new URL("../../cases", import.meta.url)).map((file) => file.slice(0, -".toml".length));
const lessons = cases.filter((name) => withLesson(name).includes("[lesson]"));

for (const name of lessons) {
  test(`${name} runs, is accessible wide and narrow, and each slider edits it`, async () => {
    const page = await site.open(`${site.plain}${name}.html`);
    const done = await event(page);
    assert.equal(done.status, "completed", done.message);
    assert.ok(Object.values(done.mass_error).every((error) => error < 1e-7));
    await scrubToEnd(page);
    await page.locator("summary").first().click();
    assert.ok((await page.locator("math").count()) > 0);
    assert.equal(await page.locator(".note").count(), 0);
    await assertAccessible(page);
    await page.setViewportSize({ width: 360, height: 700 });
    await page.emulateMedia({ colorScheme: "dark" });
    await press(page, "Edit the case");
    await assertAccessible(page);

    const sliders = await page.locator(".sliders input").all();
    assert.ok(sliders.length >= 2);
    for (const slider of sliders) {
      const before = await text(page);
      await slider.press((await slider.inputValue()) === "0" ? "ArrowRight" : "ArrowLeft");
      await page.waitForFunction((old) => document.querySelector("permeate-sim").caseText !== old, before);
    }
    assert.equal(await page.locator(".error").count(), 0);
    await page.close();
  });
}

test("the front page links every lesson", async () => {
  const page = await site.open(site.isolated);
  assert.equal((await event(page)).status, "completed");
  assert.equal(await page.locator(".cards a").count(), lessons.length);
  await scrubToEnd(page);
  await page.getByText("Breakthrough of water came after 0.7").waitFor();
  await assertAccessible(page);
  await page.close();
});

test("a line shows its error, steps, pins, and says when it is no longer exact", async () => {
  const page = await site.embed('<permeate-sim case="buckley-leverett"></permeate-sim>');
  for (const count of [1, 2]) {
    await press(page, "Step");
    await page.getByText(`no. ${count},`).waitFor();
  }
  await scrubToEnd(page);
  assert.equal(await page.locator("dd").first().textContent(), "0.011");
  await page.getByText("touches at a saturation of 0.577").waitFor();
  await page.getByRole("img").first().press("ArrowRight");
  await page.locator(".legend", { hasText: /simulated 0\.9/ }).waitFor();

  await press(page, "Pin this run");
  await page.getByRole("slider", { name: "Gravity" }).press("End");
  await page.getByText("does not apply here: gravity acts along the flow").waitFor();
  await page.locator(".legend", { hasText: "pinned: Gravity along x 0 m/s²" }).first().waitFor();
  await press(page, "Reset");
  await page.getByText("0 s of 1800 s", { exact: true }).waitFor();
  await page.close();
});

test("the editor marks the line of a mistake, and recovers", async () => {
  const page = await site.embed('<permeate-sim case="buckley-leverett"></permeate-sim>');
  await press(page, "Edit the case");
  const [editor, original] = [page.getByRole("textbox"), await text(page)];
  await editor.fill(original.replace("1e-13", "100"));
  const error = await event(page);
  assert.deepEqual([error.type, error.line], ["permeate-error", 15]);
  assert.equal((await page.locator("mark").textContent()).trim(), "15");
  await editor.fill(original.replace("2 cP", "7 cP"));
  assert.equal((await event(page, 2)).status, "completed");
  assert.equal(await page.getByRole("slider", { name: "Oil" }).getAttribute("aria-valuetext"), "7 cP");
  await page.close();
});

test("paint goes into the case, whose download gives the same answer natively", async () => {
  const page = await site.embed('<permeate-sim case="five-spot"></permeate-sim>');
  const map = page.getByRole("img", { name: /^Saturation of water.*Marked: injector, producer/ });
  await map.waitFor();
  await press(page, "Plots");
  await page.getByRole("checkbox", { name: "Permeability", exact: true }).check();
  const original = await text(page);
  await map.click();
  assert.equal(await text(page), original, "a click only reads, until a brush is chosen");
  await press(page, "Paint tight rock");
  await map.dragTo(map, { sourcePosition: { x: 220, y: 80 }, targetPosition: { x: 330, y: 200 } });
  await event(page);
  await scrubToEnd(page);
  await page.getByText("from 0.099 to 100 mD").or(page.getByText("from 0.1 to 100 mD")).waitFor();

  const shown = columns(String(await download(page, "Fields CSV"))).saturation_water;
  const native = site.native(await download(page, "Case"));
  assert.ok(shown.every((value, k) => Math.abs(value - native.fields.saturation_water[k]) < 5e-3));
  assert.equal(columns(String(await download(page, "History CSV"))).time.at(-1), 1000 * 86400);
  assert.match(
    String(await download(page, "History with units")),
    /^time \(s\),dt \(s\),courant,.*mass_water \(kg\),mean_saturation_water,.*injector_oil_mass \(kg\),injector_water_rate \(m3\/s\)/,
  );
  assert.equal(String((await download(page, "PNG")).subarray(1, 4)), "PNG");

  await press(page, "Clear paint");
  await page.getByText("100 mD everywhere").waitFor();
  assert.equal(await text(page), original);
  await map.press("Space");
  await page.getByText("to 100 mD").waitFor();
  await page.close();
});

test("a long step breaks IMPES, and the implicit run holds", async () => {
  const page = await site.embed('<permeate-sim case="impes-limit" autorun></permeate-sim>');
  assert.equal((await event(page)).status, "completed");
  assert.equal(await page.getByText("IMPES is unstable").count(), 0);
  await page.getByRole("slider", { name: "Time step" }).press("End");
  assert.equal((await event(page, 2)).status, "completed");
  await page.getByText("IMPES is unstable").waitFor();
  await page.close();
});

test("a dropped table and an opened field go into the case", async () => {
  const page = await site.embed('<permeate-sim case="buckley-leverett"></permeate-sim>');
  await page.locator(".title").waitFor();
  await drop(page, "pc.csv", "Plug;7\n\nSw;Pc (kPa)\n0;2,5\n0,5;#N/A\n1;0\n");
  await page.waitForFunction(
    () => document.querySelector("permeate-sim").shadowRoot.activeElement?.value === "choose…",
  );
  assert.equal(await page.getByRole("button", { name: "Apply" }).count(), 0);
  await page.getByLabel("Use pc.csv as").selectOption({ label: "capillary pressure of water" });
  await page
    .getByText("values: column 2 `Pc (kPa)`, in kPa, as `Pc (kPa)` on line 3 says, from 0 to 2500 Pa")
    .waitFor();
  assert.match(
    await page.getByLabel("What is taken from the file").innerText(),
    /2 rows used[^]*skipped line 5: a reading is missing/,
  );
  await page.getByLabel("Unit").fill("bar");
  await press(page, "Apply");
  await page.getByText('but `unit` is "bar"').waitFor();
  await page.getByLabel("Unit").fill("");
  await press(page, "Apply");
  assert.equal((await event(page)).status, "completed");
  assert.match(
    await text(page),
    /capillary = \{ model = "table", of = "water", unit = "kPa", saturation = \[0, 1\], values = \[2.5, 0\] \}/,
  );

  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), press(page, "Use a file")]);
  await chooser.setFiles({ name: "k.inc", mimeType: "text/plain", buffer: Buffer.from("PERMX\n250*100 250*20 /\n") });
  await page.getByLabel("Use k.inc as").selectOption({ label: "the rock's permeability" });
  await page.getByLabel("Unit").fill("mD");
  await press(page, "Apply");
  assert.equal((await event(page, 2)).status, "completed");
  assert.equal(site.native(await text(page)).summary.status, "completed");
  assert.match(await text(page), /permeability = \{ unit = "mD", values = \[100, /);
  await page.getByText(/line \d+ asks for is left out.*rock.permeability/).waitFor();
  assert.equal(await page.getByRole("slider", { name: "Permeability" }).count(), 0);
  await page.close();
});

test("a lesson of two phases fetches one engine, wells and all", async () => {
  const page = await site.open("about:blank");
  const paths = new Set();
  page.context().on("request", (request) => paths.add(new URL(request.url()).pathname));
  await page.goto(`${site.isolated}five-spot.html`);
  await event(page);
  await page.waitForFunction(() => [...document.fonts].some((font) => font.status === "loaded"));
  assert.deepEqual([...paths].filter((path) => path.endsWith(".wasm")).toSorted(), [
    "/editor.wasm",
    "/engine-threads.wasm",
  ]);
  await page.close();
});
