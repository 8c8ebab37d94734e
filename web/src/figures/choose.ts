/** The figures that a lesson can name, and those that suit a case. */

import type { Setup } from "../engine/protocol.ts";
import { fieldName } from "../format.ts";
import type { AnySpec } from "../plots/board.ts";
import { capillary, relperm } from "./curves.ts";
import {
  effluent,
  inventory,
  massProduced,
  meanSaturation,
  pressureDrop,
  production,
  recovery,
  waterCut,
  wellCut,
  wellPressure,
  wellRate,
} from "./flood.ts";
import { fractionalFlow, gradient, profile } from "./line.ts";
import { fieldMap, isPlane, rockMap, viewAxes } from "./maps.ts";
import { type Scene, carried } from "./scene.ts";

type Plot = [title: string, draw: (scene: Scene) => AnySpec[] | AnySpec | undefined];

/** A profile, a map, or two slices. */
function fieldFigures(scene: Scene): AnySpec[] {
  const { setup } = scene.recording;
  if (setup.lineAxis !== undefined) return [profile(scene)];
  const axes = viewAxes(setup);
  const main = fieldMap(scene, `map of ${scene.field}`, axes);
  if (!isPlane(setup)) return [main, fieldMap(scene, `section of ${scene.field}`, axes.toReversed())];
  const [width, height] = [main.x, main.y].map(({ range }) => range[1] - range[0]);
  return [{ ...main, wide: width > 1.5 * height }];
}

/** By their names in `core/src/case/lesson/mod.rs`. */
export function plotsOf({ fields }: Setup): Record<string, Plot> {
  const ofField = (field: string): [string, Plot] => [
    field,
    [fieldName(field), (scene) => fieldFigures({ ...scene, field })],
  ];
  return {
    saturation: ["The field on show", fieldFigures],
    ...Object.fromEntries(fields.map(ofField)),
    permeability: [
      "Permeability",
      (scene) =>
        scene.recording.setup.lineAxis === undefined ? rockMap(scene, viewAxes(scene.recording.setup)) : undefined,
    ],
    gradient: ["Saturation gradient", gradient],
    fractional_flow: ["Fractional flow", fractionalFlow],
    relperm: ["Relative permeability", relperm],
    capillary: ["Capillary pressure", capillary],
    mean_saturation: ["What the pores hold", meanSaturation],
    recovery: ["Recovery", recovery],
    water_cut: ["Water cut", waterCut],
    pressure_drop: ["Pressure drop", pressureDrop],
    production: ["Production", production],
    mass_produced: ["Mass produced", massProduced],
    inventory: ["Mobile, trapped and dissolved", inventory],
    concentration: ["Tracers in what leaves", effluent],
    well_rate: ["Well rates", wellRate],
    well_pressure: ["Well pressures", wellPressure],
    well_cut: ["Water cut of each well", wellCut],
  };
}

/** Those named, or else those that suit the case; and then each that has measured points. */
export function plotsFor(setup: Setup, named: string[]): string[] {
  const history = setup.phases.length === 1 ? "mass_produced" : "mean_saturation";
  const suited =
    setup.lineAxis === undefined ? ["permeability", history] : [setup.tangent ? "fractional_flow" : history];
  const ofWells = setup.wells.length > 0 ? ["well_rate", "well_pressure"] : [];
  const ofCarried = carried(setup)
    .slice(0, 3)
    .flatMap((name) => [`concentration_${name}`, setup.phases.includes(name) ? "inventory" : "concentration"]);
  const measured = setup.measured.map(({ quantity }) => (quantity === "saturation_profile" ? "saturation" : quantity));
  return [
    ...new Set([...(named.length > 0 ? named : ["saturation", ...suited, ...ofCarried, ...ofWells]), ...measured]),
  ];
}

export function figuresOf(scene: Scene, name: string): AnySpec[] {
  return [plotsOf(scene.recording.setup)[name]?.[1](scene) ?? []].flat();
}

export function figures(scene: Scene): AnySpec[] {
  const all = scene.plots.flatMap((name) => figuresOf(scene, name));
  return all.filter(({ id }, k) => all.findIndex((other) => other.id === id) === k);
}
