/** The numbers of a run, and those on its plots, as CSV. */

import { csvFormatRows } from "d3-dsv";
import type { Series } from "../engine/protocol.ts";
import { figures } from "../figures/choose.ts";
import { at } from "../figures/flood.ts";
import type { Scene } from "../figures/scene.ts";
import { AXES } from "../format.ts";
import { axisLabel } from "../plots/spec.ts";
import type { Recording } from "../session/recording.ts";

/** Of the history's columns. A column that none matches is a plain number. */
const UNITS: [RegExp, string][] = [
  [/^(time|dt)$/, "s"],
  [/^(mean_saturation|recovery|cut)_/, ""],
  [/^production_/, "m3"],
  [/^(mass|mobile|trapped|dissolved|decayed)_|_(mass|runoff)$/, "kg"],
  [/_pressure$|pressure_drop$/, "Pa"],
  [/_rate$/, "m3/s"],
];

function csv(rows: (string | number)[][]): string {
  // A spreadsheet would run a text that starts as a formula does.
  const cell = (value: string | number): string =>
    typeof value === "string" ? value.replace(/^(?=[=+\-@\t\r])/, "'") : Number.isFinite(value) ? String(value) : "";
  return `${csvFormatRows(rows.map((row) => row.map(cell)))}\n`;
}

function ofColumns(columns: [string, ArrayLike<number>][]): string {
  const rows = Array.from(columns[0][1], (_, row) => columns.map(([, values]) => values[row]));
  return csv([columns.map(([name]) => name), ...rows]);
}

export function fieldsCsv({ recording: { setup, summary }, frame }: Scene): string {
  const along = (axis: number): number[] =>
    Array.from({ length: summary.cells }, (_, cell) => setup.centres[3 * cell + axis]);
  return ofColumns([
    ...AXES.map((name, axis): [string, number[]] => [name, along(axis)]),
    ...Object.entries(frame.fields),
  ]);
}

/** The columns of `history.csv`, and then the series that the plots make of them. */
export function historyCsv({ history, observations, setup }: Recording, withUnits: boolean): string {
  const byPhase = (["recovery", "cut", "production", "mass_produced"] as const).flatMap((name) =>
    observations[name].map((series, phase): [string, Series] => [`${name}_${setup.phases[phase]}`, series]),
  );
  const observed: [string, Series][] = [
    ["pore_volumes_injected", observations.injected],
    ["pressure_drop", observations.pressure_drop],
    ...byPhase,
  ];
  const derived = observed
    .filter(([, { time }]) => time.length > 0)
    .map(([name, series]): [string, number[]] => [name, history.time.map((time) => at(series, time))]);
  const heading = (name: string): string => {
    const unit = withUnits && UNITS.find(([pattern]) => pattern.test(name))?.[1];
    return unit ? `${name} (${unit})` : name;
  };
  return ofColumns([...Object.entries(history), ...derived].map(([name, values]) => [heading(name), values]));
}

/** A row for each point of each line on show, in the units of its axes. */
export function plotsCsv(scene: Scene): string {
  const points = figures(scene).flatMap((spec) =>
    ("lines" in spec ? spec.lines : []).flatMap(({ label, x, y }) =>
      Array.from(x, (along, k) => [spec.title, label, axisLabel(spec.x), along, axisLabel(spec.y), y[k]]),
    ),
  );
  return csv([["plot", "line", "x_axis", "x", "y_axis", "y"], ...points]);
}
