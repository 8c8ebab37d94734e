/** The case that the forms make. */

import type { Edit, Table, Value } from "../../src/values.ts";
import { type Flood, numberOf } from "./flood.ts";
import { LAWS, parametersOf } from "./parameters.ts";

/** A fit starts on so many, and cuts them as finely as its data call for. */
const CELLS = 60;
/** Nothing is compressible, so only differences from it count. */
const PRESSURE = "100 bar";

function quantity(typed: string, unit?: string): Value {
  return unit ? `${numberOf(typed)} ${unit}` : numberOf(typed);
}

/** What writes it into an empty text. It ends after `seconds`. */
export function caseOf(flood: Flood, title: string, seconds: number, measured: Table[]): Edit[] {
  const { other, fluids, capillary } = flood;
  // A square with the area of the plug.
  const side = `${Number(((numberOf(flood.diameter) * Math.sqrt(Math.PI)) / 2).toPrecision(6))} cm`;
  const phase = (name: keyof typeof fluids): Table => ({
    name,
    density: quantity(fluids[name].density, "kg/m3"),
    viscosity: quantity(fluids[name].viscosity, "cP"),
    relperm: LAWS[flood.relperm].fixed,
    capillary: name === "water" ? LAWS[capillary].fixed : undefined,
  });
  const steps = (column: number): Value =>
    flood.stages.map((stage) => [quantity(stage[0], "min"), quantity(stage[column], "mL/min")]);
  const parameters = parametersOf(flood);
  const fitted = parameters
    .filter(({ isFitted }) => isFitted)
    .map(({ key, min, max, unit }) => ({ key, min: quantity(min, unit), max: quantity(max, unit) }));
  const values: Table = {
    format: 2,
    title: title.toWellFormed().replaceAll(/\p{Cc}/gu, " "),
    mesh: { type: "box", size: [quantity(flood.length, "cm"), side, side], cells: [CELLS, 1, 1], refine_ends: 3 },
    rock: { porosity: quantity(flood.porosity), permeability: quantity(flood.permeability, "mD") },
    phase: [phase("water"), phase(other)],
    ...Object.fromEntries(
      parameters.filter(({ isList }) => !isList).map(({ key, value, unit }) => [key, quantity(value, unit)]),
    ),
    initial: { pressure: PRESSURE, saturation: { water: quantity(flood.initialWater) } },
    "boundary.xmin": { type: "flux" },
    "boundary.xmin.rate.water.steps": steps(1),
    [`boundary.xmin.rate.${other}.steps`]: steps(2),
    "boundary.xmax": {
      type: "pressure",
      pressure: PRESSURE,
      capillary_pressure: capillary === "none" ? undefined : { water: 0 },
    },
    time: { end: `${Math.ceil(seconds)} s` },
    "fit.parameter": fitted,
    measured,
  };
  return Object.entries(values).map(([key, value]) => ["set", key, value]);
}
