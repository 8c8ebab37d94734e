/** The figures against time, drawn as far as the playhead. */

import { figure, massUnit, phaseName, timeUnit } from "../format.ts";
import type { Axis, ChartSpec, Line } from "../plots/spec.ts";
import type { Recording } from "../session/recording.ts";
import { type Scene, roundRange } from "./scene.ts";

const MAX_POINTS = 1500;

function timeAxis({ setup }: Recording): Axis {
  const { label, size } = timeUnit(setup.end);
  return { name: "time", unit: label, range: [0, setup.end / size] };
}

function series(recording: Recording, until: number, value: (row: number) => number): Pick<Line, "x" | "y"> {
  const [{ time }, { size }] = [recording.history, timeUnit(recording.setup.end)];
  const last = time.findLastIndex((at) => at <= until * (1 + 1e-9));
  const count = Math.min(MAX_POINTS, last);
  const rows = Array.from({ length: count + 1 }, (_, k) => Math.round((k * last) / (count || 1)));
  return { x: rows.map((row) => time[row] / size), y: rows.map(value) };
}

export function meanSaturations({ recording, frame }: Scene): ChartSpec {
  const { phases } = recording.setup;
  const column = (phase: string): number[] => recording.history[`mean_saturation_${phase}`];
  const shares = phases.map((phase) => `${figure(100 * column(phase)[frame.step])} % ${phaseName(phase)}`);
  return {
    id: "saturations",
    title: "What the pores hold",
    summary: `The pores hold ${shares.join(", ")}.`,
    x: timeAxis(recording),
    y: { name: "mean saturation", range: [0, 1.02] },
    lines: phases.map((phase, colour) => ({
      label: phaseName(phase),
      colour,
      ...series(recording, frame.time, (row) => column(phase)[row]),
    })),
  };
}

/** The mass that a lone phase has lost by a row of the history. */
export function produced({ history, setup }: Recording, row: number): number {
  const mass = history[`mass_${setup.phases[0]}`];
  return mass[0] - mass[row];
}

export function production({ recording, frame, companions }: Scene): ChartSpec {
  const runs = [{ label: "simulated", recording }, ...companions];
  const reaches = runs.map(({ recording: run }) => run.setup.producedMass ?? produced(run, run.rows - 1));
  const [{ label: unit, size }, x] = [massUnit(Math.max(...reaches.map(Math.abs))), timeAxis(recording)];
  const lines = runs.map(({ label, recording: run }, colour): Line => ({
    label,
    colour,
    ...series(run, frame.time, (row) => produced(run, row) / size),
  }));
  const exact = recording.setup.producedMass;
  if (exact !== undefined) lines.push({ label: "exact total", x: x.range, y: [exact / size, exact / size], colour: "ink", dashed: true });
  const total = exact === undefined ? "" : `, of ${figure(exact / size, 4)} ${unit} in the end`;
  return {
    id: "production",
    title: "Mass produced",
    summary: `So far ${figure(produced(recording, frame.step) / size, 4)} ${unit} has left${total}.`,
    x,
    y: { name: "mass", unit, range: roundRange([0, ...reaches.map((mass) => (1.02 * mass) / size)]) },
    lines,
  };
}
