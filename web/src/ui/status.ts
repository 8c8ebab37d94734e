/** The numbers under the plots, and what a student should know about them. */

import { bisectRight, max } from "d3-array";
import { html } from "lit-html";
import { figuresOf } from "../figures/choose.ts";
import { at } from "../figures/flood.ts";
import { meanError, standard } from "../figures/line.ts";
import type { Scene } from "../figures/scene.ts";
import { duration, figure } from "../format.ts";

/** What does not suit the case is told only to those who could mend it. */
export function notes(scene: Scene, canEdit: boolean): unknown {
  const {
    lesson,
    recording: { setup, summary },
    runs,
  } = scene;
  const inexact =
    lesson.exact && setup.whyNotExact ? [`The exact solution does not apply here: ${setup.whyNotExact}.`] : [];
  const failures = runs.flatMap(
    ({ recording, pin }, k) =>
      (k > 0 &&
        !pin &&
        recording.failure?.message.replace(/ \([^(]*\)$/, ".").replace(/is \S+ times its limit, and /, "")) ||
      [],
  );
  const absent = (): string[] =>
    lesson.plots.filter((name) => inexact.length === 0 && figuresOf(scene, name).length === 0);
  const unsuited = canEdit
    ? [...lesson.notes, ...absent().map((name) => `This case cannot have the plot ${name}.`)]
    : [];
  return html`<div role="status">${[...inexact, ...failures, ...unsuited, ...summary.warnings].map((note) => html`<p class="note">${note}</p>`)}</div>`;
}

function accuracy(scene: Scene): [string, string][] {
  const { recording, frame, field } = scene;
  const { producedMass } = recording.setup;
  const shortfall = producedMass && 1 - at(recording.observations.mass_produced[0], frame.time) / producedMass;
  if (producedMass) return [["Short of the exact total", `${figure(Math.round(1e4 * (shortfall ?? 0)) / 100, 2)} %`]];
  const error = meanError(scene);
  const awaited = scene.lesson.comparisons.find(
    (comparison) => comparison.reference && recording.setup.lineAxis !== undefined,
  );
  if (error === undefined) return awaited ? [[`Mean error against ${awaited.label}`, "…"]] : [];
  return [[`Mean error against ${standard(scene)?.label}`, figure(error, 2) + (field === "pressure" ? " Pa" : "")]];
}

export function readings(scene: Scene, withEffort: boolean): unknown {
  const { recording, frame } = scene;
  const row = recording.row(frame.step);
  const effort: [string, string][] = [
    ["Step", frame.step > 0 ? `no. ${frame.step}, of ${duration(row.dt)}` : "none yet"],
    ["Iterations", `${row.newton_iterations} Newton, ${row.linear_iterations} linear`],
    ["Mass balance error", figure(frame.massError, 1)],
  ];
  const limits = scene.runs
    .filter((run) => !run.pin)
    .flatMap(({ recording: run }): [string, string][] => {
      const worst = max(run.history.stability.slice(0, bisectRight(run.history.time, frame.time)));
      return worst ? [["Step over IMPES's limit", `up to ${figure(worst, 2)}`]] : [];
    });
  const all = [...accuracy(scene), ...limits, ...(withEffort ? effort : [])];
  const reading = ([name, value]: [string, string]): unknown => html`<div><dt>${name}</dt><dd>${value}</dd></div>`;
  return all.length > 0 ? html`<dl>${all.map(reading)}</dl>` : "";
}
