/** The figures of a run's history, against time or pore volumes injected. The case's own is drawn as far as the playhead. */

import { bisectRight, extent, greatest, greatestIndex, max } from "d3-array";
import type { Measured, Series, Setup } from "../engine/protocol.ts";
import {
  PLAIN,
  type Unit,
  duration,
  figure,
  fractionUnit,
  massUnit,
  phaseName,
  pressureUnit,
  timeUnit,
  volumeUnit,
} from "../format.ts";
import { type Axis, type ChartSpec, type Line, valueAt } from "../plots/spec.ts";
import type { Recording } from "../session/recording.ts";
import { type Run, type Scene, carried, linesOf, phaseColour, roundRange } from "./scene.ts";

/** A phase has broken through once it is this share of the outflow. */
const BREAKTHROUGH = 0.05;
const PERCENT: Unit = { label: "%", size: 0.01 };

/** Series with their names, and the phases that they are of. */
type Named = [label: string, series: Series, phase?: string][];
type Column = [label: string, name: string, phase?: string];

interface Abscissa extends Axis {
  at(run: Recording, time: number): number;
  /** A moment of the case's own run, in words. */
  when(time: number): string;
}

export function at({ time, values }: Series, moment: number): number {
  return valueAt({ x: time, y: values }, moment);
}

export function isFlood({ marks }: Setup): boolean {
  return (
    marks.some(({ role }) => role === "inlet" || role === "injector") ||
    marks.filter(({ role }) => role === "open").length > 1
  );
}

function ends(values: Iterable<number>): number[] {
  return extent(values).map((end = 0) => end);
}

function abscissa({ runs, recording }: Scene, isTime: boolean): Abscissa {
  if (isTime || !isFlood(recording.setup)) {
    const end = max(runs, (run) => run.recording.setup.end) ?? 0;
    const { label, size } = timeUnit(end);
    return { name: "time", unit: label, range: [0, end / size], at: (_, time) => time / size, when: duration };
  }
  const injected = (run: Recording, time: number): number => at(run.observations.injected, time);
  // A run that is under way is taken to go on at its mean rate.
  const totals = runs.map(
    ({ recording: run }) => injected(run, run.reached) * (run.finished ? 1 : run.setup.end / run.reached),
  );
  const when = (time: number): string =>
    `${figure(injected(recording, time))} pore volumes`.replace(/^1 pore volumes/, "1 pore volume");
  return {
    name: "pore volumes injected",
    range: roundRange([0, max(totals) || 1].map((end) => 0.999 * end)),
    at: injected,
    when,
  };
}

interface Figure {
  id: string;
  title: string;
  name: string;
  seriesOf(run: Recording): Named;
  unitFor(largest: number): Unit;
  isTime?: boolean;
  /** What the axis must reach, in SI units. */
  reach?: number;
}

function chart(
  scene: Scene,
  { id, title, name, seriesOf, unitFor, isTime = scene.againstTime, reach = 0 }: Figure,
): ChartSpec & { size: number } {
  const { recording, frame, runs } = scene;
  const measured = recording.setup.measured.filter(({ quantity }) => quantity === id);
  const all = runs.flatMap((run) => seriesOf(run.recording).flatMap(([, { values }]) => ends(values)));
  const values = [0, reach, ...all, ...measured.flatMap(({ points }) => ends(points.map(([, value]) => value)))];
  const [x, { label: unit, size }] = [abscissa(scene, isTime), unitFor(max(values, Math.abs) ?? 0)];
  const lines = linesOf(scene, ({ recording: run, pin }: Run) =>
    seriesOf(run).map(([label, series, phase]) => {
      const isWhole = pin || frame.time >= recording.setup.end;
      const count = isWhole ? Infinity : bisectRight(series.time, frame.time * (1 + 1e-9));
      return {
        label,
        phase,
        x: series.time.slice(0, count).map((time) => x.at(run, time)),
        y: series.values.slice(0, count).map((value) => value / size),
      };
    }),
  );
  const dots = ({ phase, remark, points }: Measured): Line => {
    const placed = points
      .map(([time, value]) => [x.at(recording, time), value / size])
      .filter(([along]) => Number.isFinite(along));
    const [sorted, label] = [placed.toSorted(([a], [b]) => a - b), phaseName(phase)];
    const colour = recording.setup.phases.includes(phase) ? phaseColour(recording.setup.phases, phase) : "ink";
    return {
      label: ["measured", label, remark].filter(Boolean).join(" "),
      x: sorted.map(([along]) => along),
      y: sorted.map(([, value]) => value),
      colour,
      dash: "points",
    };
  };
  // Rounding leaves traces of a phase that has yet to arrive.
  const reading = (value: number): string =>
    figure(Math.abs(value) < 1e-7 * (max(values, Math.abs) ?? 0) ? 0 : value / size);
  const now = seriesOf(recording).map(([label, series]) =>
    `${label && `${label} `}${reading(at(series, frame.time))} ${unit}`.trim(),
  );
  const [low, high] = roundRange(values.map((value) => Number((value / size).toPrecision(6))));
  return {
    id,
    title,
    summary:
      frame.time > 0 && now.length > 0 ? `After ${x.when(frame.time)}: ${now.join(", ")}.` : "Nothing has flowed yet.",
    x,
    y: { name, unit, range: [low, high + 0.02 * (high - low)] },
    lines: [...lines, ...measured.map(dots)],
    size,
  };
}

function byPhase({ setup }: Recording, all: Series[], isShown: (phase: number) => boolean = () => true): Named {
  return all.flatMap((series, phase): Named =>
    isShown(phase) ? [[phaseName(setup.phases[phase]), series, setup.phases[phase]]] : [],
  );
}

/** The phases of which the rock is losing some, or else the one that it held most of. */
function displaced({ observations }: Recording): number[] {
  const losing = observations.recovery.flatMap(({ values }, phase) => ((values.at(-1) ?? 0) > 1e-9 ? [phase] : []));
  return losing.length > 0 ? losing : [greatestIndex(observations.mean_saturation, ({ values }) => values[0]) ?? 0];
}

export function meanSaturation(scene: Scene): ChartSpec {
  const seriesOf = (run: Recording): Named => byPhase(run, run.observations.mean_saturation);
  const figured = {
    id: "mean_saturation",
    title: "What the pores hold",
    name: "mean saturation",
    isTime: true,
    reach: 1,
  };
  const shares = seriesOf(scene.recording).map(
    ([label, series]) => `${figure(100 * at(series, scene.frame.time))} % ${label}`,
  );
  return {
    ...chart(scene, { ...figured, seriesOf, unitFor: () => PLAIN }),
    summary: `The pores hold ${shares.join(", ")}.`,
  };
}

export function recovery(scene: Scene): ChartSpec {
  const seriesOf = (run: Recording): Named =>
    byPhase(run, run.observations.recovery, (phase) => displaced(run).includes(phase));
  return chart(scene, {
    id: "recovery",
    title: "Recovery",
    name: "share of the initial mass",
    seriesOf,
    unitFor: () => PERCENT,
  });
}

export function waterCut(scene: Scene): ChartSpec | undefined {
  const { recording, frame } = scene;
  if (recording.setup.phases.length < 2 || !isFlood(recording.setup)) return undefined;
  const seriesOf = (run: Recording): Named => {
    const leaving = displaced(run);
    return byPhase(
      run,
      run.observations.cut,
      (phase) => leaving.length === run.setup.phases.length || !leaving.includes(phase),
    );
  };
  const own = seriesOf(recording);
  const title = own.length === 1 && /^(water|brine)$/i.test(own[0][0]) ? "Water cut" : "What comes out";
  const spec = chart(scene, {
    id: "water_cut",
    title,
    name: "share of the outflow",
    seriesOf,
    unitFor: () => PERCENT,
    reach: 1,
  });
  const arrivals = own.flatMap(([label, { time, values }]) => {
    const arrival = time[values.findIndex((share) => share > BREAKTHROUGH)];
    return arrival <= frame.time
      ? [` Breakthrough of ${label} came after ${abscissa(scene, scene.againstTime).when(arrival)}.`]
      : [];
  });
  return { ...spec, summary: spec.summary + arrivals.join("") };
}

export function pressureDrop(scene: Scene): ChartSpec | undefined {
  const { marks, wells } = scene.recording.setup;
  if (marks.filter(({ sides }) => sides[0]).length + wells.length < 2) return undefined;
  const seriesOf = (run: Recording): Named => [["", run.observations.pressure_drop]];
  return chart(scene, {
    id: "pressure_drop",
    title: "Pressure drop",
    name: "inlet less outlet",
    seriesOf,
    unitFor: (largest) => pressureUnit(0, largest),
  });
}

export function production(scene: Scene): ChartSpec {
  const seriesOf = (run: Recording): Named => byPhase(run, run.observations.production);
  return chart(scene, {
    id: "production",
    title: "Production",
    name: "net volume that has left",
    seriesOf,
    unitFor: volumeUnit,
  });
}

export function massProduced(scene: Scene): ChartSpec {
  const exact = scene.recording.setup.producedMass;
  const seriesOf = (run: Recording): Named =>
    byPhase(run, run.observations.mass_produced, (phase) => displaced(run).includes(phase));
  const reach = max(scene.runs, (run) => run.recording.setup.producedMass);
  const spec = chart(scene, {
    id: "mass_produced",
    title: "Mass produced",
    name: "mass",
    seriesOf,
    unitFor: massUnit,
    isTime: true,
    reach,
  });
  if (exact === undefined) return spec;
  const total: Line = {
    label: "exact total",
    x: spec.x.range,
    y: [exact / spec.size, exact / spec.size],
    colour: "ink",
    dash: 1,
  };
  return {
    ...spec,
    lines: [...spec.lines, total],
    summary: `${spec.summary} The exact total is ${figure(exact / spec.size)} ${spec.y.unit}.`,
  };
}

/** These columns of the history, from the first step, unless they stay at 0. */
function ofColumns({ history }: Recording, columns: Column[]): Named {
  const [time, values] = [Float64Array.from(history.time), (name: string) => Float64Array.from(history[name] ?? [])];
  return columns
    .map(([label, name, phase]): Named[0] => [
      label,
      { time: time.subarray(1), values: values(name).subarray(1) },
      phase,
    ])
    .filter(([, series]) => series.values.some(Boolean));
}

/** Of the first phase that dissolves, or else of the one of which most has become trapped. */
export function inventory(scene: Scene): ChartSpec | undefined {
  const { setup, history } = scene.recording;
  if (setup.phases.length < 2) return undefined;
  const gain = (name: string): number => (history[`trapped_${name}`].at(-1) ?? 0) - history[`trapped_${name}`][0];
  const phase = carried(setup).find((name) => setup.phases.includes(name)) ?? greatest(setup.phases, gain) ?? "";
  const parts = ["mobile", "trapped", "dissolved"].map((part): Column => [part, `${part}_${phase}`]);
  return chart(scene, {
    id: "inventory",
    title: `Where the ${phaseName(phase)} is`,
    name: "mass",
    seriesOf: (run) => ofColumns(run, parts),
    unitFor: massUnit,
    isTime: true,
  });
}

export function effluent(scene: Scene): ChartSpec | undefined {
  const { setup } = scene.recording;
  const tracers = carried(setup).filter((name) => !setup.phases.includes(name));
  if (tracers.length === 0) return undefined;
  const columns = tracers.flatMap((tracer) =>
    setup.openings.map((opening): Column => [`${tracer} at ${opening}`, `${opening}_${tracer}_concentration`]),
  );
  return chart(scene, {
    id: "concentration",
    title: "Tracers in what leaves",
    name: "mass fraction",
    seriesOf: (run) => ofColumns(run, columns),
    unitFor: fractionUnit,
  });
}

/** The columns that start with a well's name and end so. */
function byWell(run: Recording, endings: Column[]): Named {
  const ofWell = (well: string): Column[] =>
    endings.map(([label, ending, phase]) => [`${well} ${label}`.trim(), `${well}_${ending}`, phase]);
  return ofColumns(run, run.setup.wells.flatMap(ofWell));
}

function ofWells(scene: Scene, figured: Figure): ChartSpec | undefined {
  return scene.recording.setup.wells.length > 0 ? chart(scene, figured) : undefined;
}

export function wellRate(scene: Scene): ChartSpec | undefined {
  const seriesOf = (run: Recording): Named =>
    byWell(
      run,
      run.setup.phases.map((phase) => [phaseName(phase), `${phase}_rate`, phase]),
    ).map(([label, { time, values }, phase]) => [label, { time, values: values.map(Math.abs) }, phase]);
  return ofWells(scene, {
    id: "well_rate",
    title: "Well rates",
    name: "at the surface",
    seriesOf,
    unitFor: () => ({ label: "m³/d", size: 1 / 86_400 }),
  });
}

export function wellPressure(scene: Scene): ChartSpec | undefined {
  const seriesOf = (run: Recording): Named => byWell(run, [["", "pressure"]]);
  return ofWells(scene, {
    id: "well_pressure",
    title: "Well pressures",
    name: "at the bottom hole",
    seriesOf,
    unitFor: (largest) => pressureUnit(0, largest),
  });
}

export function wellCut(scene: Scene): ChartSpec | undefined {
  const seriesOf = (run: Recording): Named =>
    byWell(
      run,
      run.setup.phases.map((phase) => ["", `${phase}_cut`]),
    );
  return ofWells(scene, {
    id: "well_cut",
    title: "Water cut of each well",
    name: "share of its liquid",
    seriesOf,
    unitFor: () => PERCENT,
    reach: 1,
  });
}
