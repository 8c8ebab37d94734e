/** The plots of a fit: the curves with their bands, and the data over the run. */

import { max } from "d3-array";
import type { FitPicture, Point, Triple } from "../../src/engine/protocol.ts";
import { phaseColour, roundRange } from "../../src/figures/scene.ts";
import { duration, figure, phaseName, pressureUnit, timeUnit, volumeUnit } from "../../src/format.ts";
import type { ChartSpec, Line } from "../../src/plots/spec.ts";

/** Of a table of scans, so many are drawn. */
const SCANS = 4;

function curveChart(picture: FitPicture, law: "relperm" | "capillary", withBands: boolean): ChartSpec[] {
  const shown = picture.curves.find(({ capillary }) => capillary.length > 0) ?? picture.curves[0];
  const [least, most] = shown.reached;
  const x = shown.relperm.map((_, k, all) => k / (all.length - 1));
  // The ends of a flood's range lie where the capillary curve is steepest.
  const within = shown.capillary
    .filter((_, k) => x[k] > least + 0.02 * (most - least) && x[k] <= most)
    .map(([best]) => best);
  const { label: unit, size } =
    law === "relperm" ? { label: "", size: 1 } : pressureUnit(0, max(within, Math.abs) ?? 0);
  const all = picture.curves.flatMap((curves) => {
    const colour = phaseColour(
      picture.curves.map(({ phase }) => phase),
      curves.phase,
    );
    const points = (curves === shown ? curves[law] : curves[law].toReversed()).map(
      (point) => point.map((value) => value / size) as Triple,
    );
    return points.length > 0 ? [{ label: phaseName(curves.phase), colour, points }] : [];
  });
  if (all.length === 0) return [];
  const range = roundRange(law === "relperm" ? [0, 1] : [0, ...within.map((pressure) => (1.3 * pressure) / size)]);
  const shade = (from: number, to: number): NonNullable<ChartSpec["bands"]>[number] => ({
    x: [from, to],
    low: [range[0], range[0]],
    high: [range[1], range[1]],
    colour: "muted",
  });
  const bands = all.map(({ colour, points }) => ({
    x,
    colour,
    low: points.map((point) => point[1]),
    high: points.map((point) => point[2]),
  }));
  return [
    {
      id: law,
      title: law === "relperm" ? "Relative permeability" : "Capillary pressure",
      summary: `${withBands ? "The bands are 95 % intervals. " : ""}The flood went from ${figure(least, 2)} to ${figure(most, 2)}; in the grey, a curve is only its law's guess.`,
      x: { name: `saturation of ${phaseName(shown.phase)}`, range: [0, 1] },
      y: { name: law === "relperm" ? "relative permeability" : "capillary pressure", unit, range },
      lines: all.map(({ label, colour, points }) => ({ label, colour, x, y: points.map(([best]) => best) })),
      bands: [shade(0, least), shade(most, 1), ...(withBands ? bands : [])],
    },
  ];
}

function seriesChart(
  { name, unit: si, rms, traces }: FitPicture["series"][number],
  index: number,
  phases: string[],
): ChartSpec {
  const shown = traces.filter((_, k) => k % Math.ceil(traces.length / SCANS) === 0);
  const points = shown.flatMap(({ measured, simulated }) => [...measured, ...simulated]);
  const [largest, end] = [max(points, ([, value]) => Math.abs(value)) ?? 0, max(points, ([at]) => at) ?? 0];
  const unit = { Pa: pressureUnit(0, largest), m3: volumeUnit(largest) }[si] ?? { label: "", size: 1 };
  const isScan = traces[0].at !== undefined;
  const phase = phases.find((each) => !isScan && name.endsWith(` of ${each}`));
  const first = phase ? phaseColour(phases, phase) : phases.length;
  const along = isScan ? { label: "cm", size: 0.01 } : timeUnit(end);
  const line = (label: string, series: Point[], colour: Line["colour"]): Line => {
    const sorted = series.toSorted(([a], [b]) => a - b);
    return { label, colour, x: sorted.map(([at]) => at / along.size), y: sorted.map(([, value]) => value / unit.size) };
  };
  return {
    id: `series ${index}`,
    title: name[0].toUpperCase() + name.slice(1),
    summary: `The fit misses the readings by ${`${figure(rms / unit.size, 2)} ${unit.label}`.trim()}, as a root mean square.`,
    x: { name: isScan ? "position" : "time", unit: along.label, range: [0, end / along.size] },
    y: {
      name: name.split(" of ")[0],
      unit: unit.label,
      range: roundRange([0, ...points.map(([, value]) => value / unit.size)]),
    },
    lines: shown.flatMap(({ at, measured, simulated }, k): Line[] => [
      {
        ...line(at === undefined ? "measured" : `measured at ${duration(at)}`, measured, isScan ? first + k : "muted"),
        dash: "points",
      },
      line("fit", simulated, first + k),
    ]),
  };
}

export function figures(picture: FitPicture, withBands: boolean): ChartSpec[] {
  return [
    ...curveChart(picture, "relperm", withBands),
    ...curveChart(picture, "capillary", withBands),
    ...picture.series.map((series, k) =>
      seriesChart(
        series,
        k,
        picture.curves.map(({ phase }) => phase),
      ),
    ),
  ];
}
