/** The figures of a line of cells. */

import { extent, least, mean, range } from "d3-array";
import type { Setup } from "../engine/protocol.ts";
import { AXES, duration, fieldName, figure, inUnit } from "../format.ts";
import { type ChartSpec, type Line, valueAt } from "../plots/spec.ts";
import {
  type Run,
  type Scene,
  edgeShares,
  fieldAxis,
  fieldColour,
  lengthAxis,
  middle,
  roundRange,
  runColour,
} from "./scene.ts";

export function centres({ grid, lineAxis = 0 }: Setup): Float64Array {
  return Float64Array.from(range(grid.counts[lineAxis]), (k) => middle(grid.edges[lineAxis], k));
}

/** What the shown field is measured against. */
export function standard({
  recording,
  frame,
  field,
  runs,
}: Scene): { label: string; values: Float64Array } | undefined {
  const { exactField, equilibrium } = recording.setup;
  const exact = frame.exact ?? equilibrium;
  if (exact && exactField && field.startsWith("saturation_")) {
    const label = frame.exact ? "exact solution" : "exact equilibrium";
    return { label, values: field === exactField ? exact : exact.map((s) => 1 - s) };
  }
  const reference = runs.find((run) => run.reference && run.recording.setup.lineAxis !== undefined);
  const y = reference?.recording.fieldAt(field, frame.time);
  if (!reference || !y || reference.recording.reached < frame.time || recording.setup.lineAxis === undefined)
    return undefined;
  // Its cells may be others.
  const x = centres(reference.recording.setup);
  return {
    label: reference.label,
    values: centres(recording.setup).map((at) => valueAt({ x, y }, Math.max(x[0], Math.min(x[x.length - 1], at)))),
  };
}

export function meanError(scene: Scene): number | undefined {
  const values = standard(scene)?.values;
  return values && mean(scene.frame.fields[scene.field], (value, cell) => Math.abs(value - values[cell]));
}

/** A run's profile at the playhead, or as near to it as the run goes. */
function profileOf(
  { label, recording, heldAt }: Run,
  { frame, field }: Scene,
): { label: string; values: Float64Array | undefined } {
  const time = heldAt ?? frame.time;
  if (!recording.finished || recording.reached >= time) return { label, values: recording.fieldAt(field, time) };
  return {
    label: `${label}, when it ${recording.failure ? "failed" : "ended"} at ${duration(recording.reached)}`,
    values: recording.latest.fields[field],
  };
}

export function profile(scene: Scene): ChartSpec {
  const { recording, frame, field, runs } = scene;
  const [along, y] = [lengthAxis(recording.setup, recording.setup.lineAxis ?? 0), fieldAxis(scene)];
  const line = (label: string, values: Float64Array, colour: Line["colour"], x = centres(recording.setup)): Line => ({
    label,
    x: x.map((at) => at / along.size),
    y: values.map((value) => inUnit(value, y.convert)),
    colour,
  });
  const computed = line(runs[0].label, frame.fields[field], fieldColour(scene, field));
  const lines = [computed];
  const against = standard(scene);
  runs.forEach((run, index) => {
    const { label, values } = profileOf(run, scene);
    const isDrawn =
      index === 0 || (run.reference && label === against?.label) || run.recording.setup.lineAxis === undefined;
    if (values && !isDrawn) lines.push(line(label, values, runColour(scene, index), centres(run.recording.setup)));
  });
  if (against) lines.push({ ...line(against.label, against.values, "ink"), dash: 1 });
  const scans = recording.setup.measured.filter(({ at, phase }) => at !== undefined && field === `saturation_${phase}`);
  const scan = least(scans, ({ at = 0 }) => Math.abs(at - frame.time));
  if (scan) {
    const [x, values] = [0, 1].map((k) =>
      Float64Array.from(
        scan.points.toSorted(([a], [b]) => a - b),
        (point) => point[k],
      ),
    );
    lines.push({ ...line(`measured at ${duration(scan.at ?? 0)}`, values, "ink", x), dash: "points" });
  }
  const [first, last] = [computed.y[0], computed.y[computed.y.length - 1]].map((value) =>
    figure(Math.abs(value) < 1e-6 ? 0 : value),
  );
  const shares = Array.from(computed.y, (value) => (value - y.range[0]) / (y.range[1] - y.range[0]));
  return {
    id: `profile of ${field}`,
    title: `${fieldName(field)} along the sample`,
    summary: `At ${duration(frame.time)} it goes from ${first} in the first cell to ${last} in the last.`,
    x: along,
    y: { ...y, range: [y.range[0], y.range[1] + 0.02 * (y.range[1] - y.range[0])] },
    lines,
    strip: {
      scale: field === "pressure" ? "pressure" : "saturation",
      shares,
      edges: edgeShares(recording.setup, recording.setup.lineAxis ?? 0),
    },
  };
}

export function fractionalFlow(scene: Scene): ChartSpec | undefined {
  const { fractionalFlow: curve, tangent, exactField } = scene.recording.setup;
  if (!curve || !tangent || !exactField) return undefined;
  const [[s0, f0], [s1, f1]] = tangent;
  const slope = (f1 - f0) / (s1 - s0);
  const lines: Line[] = [
    {
      label: "fractional flow",
      x: curve.map(([s]) => s),
      y: curve.map(([, f]) => f),
      colour: fieldColour(scene, exactField),
    },
  ];
  const hasShock = s1 - s0 > 0.002;
  if (hasShock) {
    lines.push({ label: "Welge's tangent", x: [s0, s0 + (1 - f0) / slope], y: [f0, 1], colour: "ink", dash: 1 });
    lines.push({ label: "front", x: [s1 - 1e-6, s1 + 1e-6], y: [0, f1], colour: "muted", dash: 1 });
  }
  return {
    id: "fractional-flow",
    title: "Fractional flow",
    summary: hasShock
      ? `The tangent touches at a saturation of ${figure(s1)}, the height of the front. Its slope is ${figure(slope)}.`
      : "The curve bends only downwards, so the saturations fan out with no front.",
    x: { name: fieldName(exactField).replace("S", "s"), range: [0, 1] },
    y: { name: "share of the flow", range: [0, 1.02] },
    lines,
  };
}

export function gradient(scene: Scene): ChartSpec | undefined {
  const { setup } = scene.recording;
  if (scene.field === "pressure" || setup.lineAxis === undefined) return undefined;
  const axis = setup.lineAxis;
  const [along, at] = [lengthAxis(setup, axis), centres(setup)];
  const slopes = (label: string, values: Float64Array): Line => ({
    label,
    x: setup.grid.edges[axis].slice(1, -1).map((edge) => edge / along.size),
    y: values.slice(1).map((value, k) => (value - values[k]) / (at[k + 1] - at[k])),
    colour: fieldColour(scene, scene.field),
  });
  const [computed, against] = [slopes("simulated", scene.frame.fields[scene.field]), standard(scene)];
  const lines = [computed];
  if (against) lines.push({ ...slopes(against.label, against.values), colour: "ink", dash: 1 });
  const [low = 0, high = 0] = extent(Array.from(computed.y));
  const name = `dS/d${AXES[axis]}`;
  return {
    id: "gradient",
    title: `Saturation gradient, ${name}`,
    summary: `The steepest slope is ${figure(-low > high ? low : high)} per metre.`,
    x: along,
    // The starting jump is far steeper than the equilibrium, which sets the scale.
    y: { name, unit: "1/m", range: roundRange([0, ...Array.from(lines[lines.length - 1].y, (slope) => 1.1 * slope)]) },
    lines,
  };
}
