import assert from "node:assert/strict";
import { after, test } from "node:test";
import { caseText, start } from "./harness.js";

const site = await start();
after(site.stop);

function simulate(page, text, threads) {
  return page.evaluate(
    async ([source, count]) => {
      const steps = [];
      const permeate = await import("./permeate.js");
      const { summary, history, fields } = await permeate.simulate(source, {
        threads: count,
        onStep: (step) => steps.push(step.time),
      });
      const typed = [history.time, fields.pressure].every((array) => array instanceof Float64Array);
      return {
        summary,
        steps,
        typed,
        time: [...history.time],
        fields: Object.entries(fields).map(([name, values]) => [name, [...values]]),
      };
    },
    [text, threads],
  );
}

function assertSame(browser, native, limit) {
  for (const [name, values] of browser.fields) {
    const gap = Math.max(
      ...values.map((value, k) => Math.abs(value - native.fields[name][k]) / Math.max(1, Math.abs(value))),
    );
    assert.ok(gap <= limit, `${name} differs by ${gap}`);
  }
}

for (const [build, url, threads] of [
  ["plain", site.plain, 1],
  ["threaded", site.isolated, 2],
]) {
  test(`the ${build} build gives the command's answers`, async () => {
    const page = await site.open(`${url}play.html`);
    const lines = [
      "buckley-leverett",
      "buckley-leverett-heterogeneous",
      "buckley-leverett-capillary",
      "capillary-gravity",
      "compressible-air",
    ];
    const plane = caseText("five-spot").replace("60, 60", "70, 70").replace('end = "1000 d"', 'end = "200 d"');
    for (const [text, limit] of [...lines.map((name) => [caseText(name), 1e-6]), [plane, 5e-3]]) {
      const result = await simulate(page, text, 2);
      assertSame(result, site.native(text), limit);
      assert.deepEqual([result.summary.status, result.summary.threads, result.typed], ["completed", threads, true]);
      assert.deepEqual(result.steps, result.time.slice(1));
    }
    await page.close();
  });

  test(`the ${build} build gives the solver's error and the warnings of a run`, async () => {
    const page = await site.open(`${url}play.html`);
    const { summary } = await simulate(
      page,
      caseText("buckley-leverett").replace('report_every = "600 s"', 'report = "1 d"'),
      1,
    );
    assert.ok(summary.solver_error > 0 && summary.solver_error < 1e-4);
    assert.match(summary.warnings.join(), /will not reach/);
    await page.close();
  });

  test(`the ${build} build rejects mistakes, obeys a signal, and runs on`, async () => {
    const page = await site.open(`${url}play.html`);
    const outcomes = await page.evaluate(async ([flood, core, small]) => {
      const permeate = await import("./permeate.js");
      const outcome = (...input) =>
        permeate.simulate(...input).then(
          ({ summary }) => summary.status,
          (error) => `${error.name} ${error.kind} ${error.line} ${error.message}`,
        );
      const stop = new AbortController();
      return [
        await outcome(flood.replace("porosity", "porosty")),
        await outcome(core),
        await outcome(flood, { threads: 0 }),
        await outcome(`${flood.replace("max_courant = 1", "step = 1000")}\n[solver]\nscheme = "impes"`),
        await outcome(small, { signal: stop.signal, onStep: () => stop.abort() }),
        ...(await Promise.all([outcome(flood), outcome(flood)])),
      ];
    }, ["buckley-leverett", "core-flood", "core-flood-small"].map(caseText));
    [
      /^PermeateError input 14 .*did you mean `porosity`/,
      /system .*memory/,
      /input .*threads must/,
      /solver .*IMPES is unstable/,
      /^AbortError/,
      /^completed/,
      /^completed/,
    ].forEach((pattern, k) => assert.match(outcomes[k], pattern));
    await page.close();
  });
}
