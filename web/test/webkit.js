/** The main paths in WebKitGTK, which has Safari's engine. Only its own WebDriver can drive it. */

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { after, test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { ISOLATED, serve } from "../serve.js";
import { caseIn } from "./harness.js";

const [CONTROL, END] = ["\uE009", "\uE010"];

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  server.close();
  return port;
}

async function until(look) {
  for (
    const began = Date.now();
    Date.now() - began < Number(process.env.PERMEATE_PATIENCE ?? 120_000);
    await pause(100)
  ) {
    const found = await look().catch(() => undefined);
    if (found) return found;
  }
  return look().then((found) => found || assert.fail("it never came"));
}

const port = await freePort();
// In the C locale it gives a language that `Intl` refuses.
const env = { ...process.env, LANG: "en_US.UTF-8", LC_ALL: "en_US.UTF-8" };
const driver = spawn("xvfb-run", ["-a", "WebKitWebDriver", `--port=${port}`], { detached: true, stdio: "ignore", env });
const [plain, isolated] = await Promise.all([serve(0, {}), serve(0, ISOLATED)]);

async function send(path, body, method = "POST") {
  const { value } = await (
    await fetch(`http://127.0.0.1:${port}/session${path}`, { method, body: JSON.stringify(body) })
  ).json();
  if (value?.error) throw new Error(`${value.error}: ${value.message}`);
  return value;
}

const { sessionId } = await until(() => send("", { capabilities: {} }));
const command = (path, body = {}) => send(`/${sessionId}/${path}`, body);
const run = (script, ...args) => command("execute/sync", { script, args });
const ROOT = 'document.querySelector("permeate-sim, #fit").shadowRoot';

/** The first element that holds these words, once there is one. */
async function find(selector, words = "") {
  const script = `return [...${ROOT}.querySelectorAll(arguments[0])].find((each) => each.textContent.includes(arguments[1]) && !each.disabled)`;
  return Object.values(await until(() => run(script, selector, words)))[0];
}

const press = async (label) => command(`element/${await find("button", label)}/click`);
const type = async (selector, text) => command(`element/${await find(selector)}/value`, { text });

after(async () => {
  await send(`/${sessionId}`, undefined, "DELETE");
  process.kill(-driver.pid);
  for (const { server } of [plain, isolated]) server.close();
});

for (const [kind, { url }] of Object.entries({ "a plain": plain, "an isolated": isolated })) {
  test(`a lesson runs on ${kind} page, and follows a slider`, async () => {
    await command("url", { url: `${url}buckley-leverett.html` });
    await find(".summary", "After 0.375 pore volumes: oil 37.5 %");
    await type(".sliders input", END);
    await find(".summary", "Breakthrough of water");
    await command("refresh");
    await find(".note", "Your earlier changes are back");
  });
}

test("a link is copied within the click, and opens", async () => {
  await command("url", { url: `${plain.url}five-spot.html` });
  await press("Share link");
  await find(".hint", "The link is on the clipboard");
  await press("Edit the case");
  await type(".editor textarea", `${CONTROL}av`);
  const link = await run(`return ${ROOT}.querySelector(".editor textarea").value`);
  assert.match(caseIn(link), /Quarter five-spot/);
  await command("url", { url: link });
  await find("figcaption", "Recovery");
});

test("the example is fitted, and its result is kept", async () => {
  await command("url", { url: `${plain.url}fit.html` });
  await press("Fit");
  await find("[role=status]", "Done");
  await find("button", "Delete this flood");
  await command("refresh");
  await find("td", "residual");
});
