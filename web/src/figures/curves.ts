/** The figures of the rock's curves, against saturation. */

import type { Setup, Triple } from "../engine/protocol.ts";
import { fieldName, figure, phaseName, pressureUnit } from "../format.ts";
import type { Axis, ChartSpec } from "../plots/spec.ts";
import { type Curve, type Scene, linesOf, roundRange } from "./scene.ts";

const [RELPERM, CAPILLARY] = [1, 2];
/** A capillary curve may have no bound at the end of its range, so this share of each end does not set the scale. */
const TAIL = 0.025;

/** Of two phases, both are drawn against the saturation of the one that the other plots show. */
function shownPhase({ field, recording: { setup } }: Scene): string | undefined {
  return setup.phases.length === 2
    ? (setup.phases.find((phase) => field === `saturation_${phase}`) ?? setup.phases[0])
    : undefined;
}

function saturationAxis(scene: Scene): Axis {
  const phase = shownPhase(scene);
  return {
    name: phase ? fieldName(`saturation_${phase}`).replace("S", "s") : "each phase's own saturation",
    range: [0, 1],
  };
}

/** A region's curve is left out where it is the same as the rock's. */
function curvesOf(scene: Scene, { curves, phases }: Setup, column: number, size: number): Curve[] {
  const against = shownPhase(scene);
  return curves.flatMap(({ region, phases: ofPhases }, rock) =>
    ofPhases.flatMap((points, phase) => {
      const isSame = rock > 0 && points.every((point, k) => point[column] === curves[0].phases[phase][k][column]);
      if (isSame || points.every((point) => point[column] === 0)) return [];
      const rising =
        against && phases[phase] !== against ? points.toReversed().map(([s, ...rest]) => [1 - s, ...rest]) : points;
      const label = phaseName(phases[phase]) + (region > 0 ? ` in region ${region}` : "");
      return [
        { label, phase: phases[phase], x: rising.map(([s]) => s), y: rising.map((point) => point[column] / size) },
      ];
    }),
  );
}

/** Other runs are drawn only where their curves differ. */
function distinctCurves(scene: Scene, column: number, size: number): ChartSpec["lines"] {
  const own = JSON.stringify(curvesOf(scene, scene.recording.setup, column, size));
  return linesOf(scene, ({ recording }) => {
    const curves = curvesOf(scene, recording.setup, column, size);
    return recording !== scene.recording && JSON.stringify(curves) === own ? [] : curves;
  });
}

export function relperm(scene: Scene): ChartSpec | undefined {
  if (scene.recording.setup.phases.length < 2) return undefined;
  const [first, second] = curvesOf(scene, scene.recording.setup, RELPERM, 1);
  const lines = distinctCurves(scene, RELPERM, 1);
  const crossing =
    second && shownPhase(scene)
      ? Array.from(first.x).find(
          (_, k) => (first.y[k] - second.y[k]) * (first.y[0] - second.y[0]) <= 1e-12 && first.y[k] > 0,
        )
      : undefined;
  return {
    id: "relperm",
    title: "Relative permeability",
    summary:
      crossing === undefined
        ? "Each phase flows more easily as it fills more of the pores."
        : `The curves cross at a saturation of ${figure(crossing, 2)}.`,
    x: saturationAxis(scene),
    y: { name: "relative permeability", range: [0, 1.02 * Math.max(1, ...lines.flatMap(({ y }) => Array.from(y)))] },
    lines,
  };
}

/** The capillary pressures at saturations where the phase can flow, but for the tails. */
function bulk(points: Triple[]): number[] {
  const mobile = points.filter(([, kr], k) => kr > 0 && kr !== points[k - 1]?.[RELPERM]);
  const tail = Math.floor(TAIL * mobile.length);
  return mobile.slice(tail, mobile.length - tail).map((point) => point[CAPILLARY]);
}

export function capillary(scene: Scene): ChartSpec | undefined {
  const { recording, runs, first } = scene;
  if (recording.setup.phases.length < 2) return undefined;
  // The first case holds the scale, or else a slider would seem to move only the labels.
  const pressures = [first, ...runs.map((run) => run.recording.setup)].flatMap(({ curves }) =>
    curves.flatMap(({ phases }) => phases.flatMap(bulk)),
  );
  const { label: unit, size } = pressureUnit(0, Math.max(...pressures.map(Math.abs)));
  const halfway = curvesOf(scene, recording.setup, CAPILLARY, 1).map(({ label, y }) => {
    const [pressure, own] = [y[y.length >> 1], pressureUnit(0, Math.abs(y[y.length >> 1]))];
    return `${figure(pressure / own.size)} ${own.label} for ${label}`;
  });
  return {
    id: "capillary",
    title: "Capillary pressure",
    summary: halfway.length > 0 ? `At half saturation it is ${halfway.join(", and ")}.` : "There is none.",
    x: saturationAxis(scene),
    y: { name: "capillary pressure", unit, range: roundRange([0, ...pressures.map((pressure) => pressure / size)]) },
    lines: distinctCurves(scene, CAPILLARY, size),
  };
}
