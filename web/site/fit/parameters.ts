/** The numbers of a flood's curves: what each starts at, and whether and how far it is fitted. */

import type { Table } from "../../src/values.ts";
import { type Flood, type Setting, directionOfRates, numberOf } from "./flood.ts";

export interface Parameter extends Setting {
  /** What its setting is kept under. */
  id: string;
  key: string;
  label: string;
  unit?: string;
  /** It stands for a list of values, whose start cannot be typed. */
  isList?: boolean;
}

/** Its key within the law, its name, its start, its bounds and its unit. */
type Row = [key: string, label: string, value: number, min: number, max: number, unit?: string];

/** A rock this full of water has its own permeability to it. */
const FULL = 0.999;
const END_POINT: Row = ["max", "end point", 0.6, 0.01, 1.1];

export const LAWS: Record<Flood["relperm"] | Flood["capillary"], { fixed?: Table; rows: Row[] }> = {
  Corey: { fixed: { model: "brooks-corey" }, rows: [["exponent", "exponent", 2.5, 1, 8], END_POINT] },
  LET: {
    fixed: { model: "let" },
    rows: [["l", "L", 2.5, 1, 8], ["e", "E", 2, 0.2, 30], ["t", "T", 1.5, 0.5, 5], END_POINT],
  },
  spline: {
    fixed: { model: "spline", values: [0.01, 0.05, 0.15, 0.3, 0.6] },
    rows: [["values", "spline", 0.15, 1e-4, 1]],
  },
  none: { rows: [] },
  Skjaeveland: {
    fixed: { model: "skjaeveland", aw: 0.5, ao: 0.5, regularize_below: 0.01 },
    rows: [
      ["cw", "cw", 1, 0.02, 30, "kPa"],
      ["co", "co", -1, -30, 0, "kPa"],
    ],
  },
  "Brooks-Corey": {
    fixed: { model: "brooks-corey" },
    rows: [
      ["entry_pressure", "entry pressure", 3, 0.05, 200, "kPa"],
      ["exponent", "exponent", 0.6, 0.1, 2.5],
    ],
  },
};

export function parametersOf(flood: Flood): Parameter[] {
  const initial = numberOf(flood.initialWater) || 0;
  const drains = (flood.direction ?? directionOfRates(flood)) === "drainage";
  const parameter = (
    id: string,
    path: string,
    owner: string,
    [key, label, ...rest]: Row,
    isFitted = true,
  ): Parameter => {
    const [value, min, max] = rest.slice(0, 3).map((number) => String(Number(Number(number).toPrecision(6))));
    const named = {
      id: `${id} ${key}`,
      key: `${path}.${key}`,
      label: `${owner[0].toUpperCase()}${owner.slice(1)} ${label}`,
      unit: rest[3],
      isList: key === "values",
    };
    return { ...named, value, min, max, isFitted, ...flood.settings[named.id] };
  };
  const ofPhase = (phase: string): Parameter[] => {
    const [role, held] = phase === "water" ? ["water", initial] : ["other", 1 - initial];
    // The fluid that invades starts where it cannot flow. The other has a residual to be found.
    const isDisplaced = drains === (phase === "water");
    const residual: Row = [
      "residual",
      "residual",
      isDisplaced ? 0.25 * held : held,
      0,
      isDisplaced ? 0.7 * held : held,
    ];
    const ofLaw = (row: Row): Parameter => {
      const isKnown = row === END_POINT && held > FULL;
      return parameter(
        `${role} ${flood.relperm}`,
        `phase.${phase}.relperm`,
        phase,
        isKnown ? (row.with(2, 1) as Row) : row,
        !isKnown,
      );
    };
    return [parameter(role, `phase.${phase}`, phase, residual, isDisplaced), ...LAWS[flood.relperm].rows.map(ofLaw)];
  };
  const capillary = LAWS[flood.capillary].rows.map((row) =>
    parameter(flood.capillary, "phase.water.capillary", "capillary", row),
  );
  return [...ofPhase("water"), ...ofPhase(flood.other), ...capillary];
}
