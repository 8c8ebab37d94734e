/** What the form says of a flood, and the case that it makes. */

import type { Taken } from "../../src/engine/protocol.ts";

export const RELPERM_LAWS = ["Corey", "LET", "spline"] as const;
export const CAPILLARY_LAWS = ["none", "Skjaeveland", "Brooks-Corey"] as const;

export const CELLS = ["100", "400"] as const;

/** Its numbers are as they were typed, in the units of the form. */
export interface Flood {
  length: string;
  diameter: string;
  porosity: string;
  permeability: string;
  waterViscosity: string;
  waterDensity: string;
  /** `oil` or `gas`. */
  other: string;
  otherViscosity: string;
  otherDensity: string;
  initialWater: string;
  /** From when, in minutes; and the rates of water and of the other fluid, in mL/min. */
  stages: string[][];
  deadVolume: string;
  relperm: (typeof RELPERM_LAWS)[number];
  capillary: (typeof CAPILLARY_LAWS)[number];
  cells: string;
}

export interface Series {
  quantity: "pressure_drop" | "production" | "mean_saturation";
  isOfWater: boolean;
  taken: Taken;
  /** When it ends, in seconds. */
  end: number;
}

const FILL = 0.999;

/** A decimal comma will do. */
export function numberOf(typed: string): number {
  return typed.trim() ? Number(typed.replace(",", ".")) : NaN;
}

const round = (value: number): number => Number(value.toPrecision(6));

export function drains({ initialWater, stages }: Flood): boolean {
  return numberOf(initialWater) > 0.9 || stages.every(([, water]) => numberOf(water) === 0);
}

/** The laws of the two phases, and each parameter's key and bounds. */
function curves(flood: Flood): { water: string[]; other: string[]; parameters: [string, number | string, number | string][] } {
  const initial = numberOf(flood.initialWater);
  // Water that starts where it cannot flow gives its residual. The fluid that is displaced has one to be found.
  const isDrainage = drains(flood);
  const room = isDrainage ? initial : 1 - initial;
  const [water, other] = isDrainage ? [[`residual = ${round(0.25 * room)}`], []] : [[`residual = ${initial}`], [`residual = ${round(0.25 * room)}`]];
  const parameters: ReturnType<typeof curves>["parameters"] = [[`${isDrainage ? "water" : flood.other}.residual`, 0, round(0.7 * room)]];
  for (const [name, lines] of [["water", water], [flood.other, other]] as const) {
    // A rock that is full of water has its own permeability to it.
    const isWhole = name === "water" && initial > FILL;
    const max = isWhole ? 1 : 0.6;
    const laws = {
      Corey: [`model = "brooks-corey", exponent = 2.5, max = ${max}`, [["exponent", 1, 8]]],
      LET: [`model = "let", l = 2.5, e = 2, t = 1.5, max = ${max}`, [["l", 1, 8], ["e", 0.2, 30], ["t", 0.5, 5]]],
      spline: ['model = "spline", values = [0.01, 0.05, 0.15, 0.3, 0.6]', [["values", 1e-4, 1]]],
    } as const;
    const [law, keys] = laws[flood.relperm];
    lines.push(`relperm = { ${law} }`);
    const ends = isWhole || flood.relperm === "spline" ? [] : [["max", 0.01, 1.1] as const];
    for (const [key, min, most] of [...keys, ...ends]) parameters.push([`${name}.relperm.${key}`, min, most]);
  }
  if (flood.capillary === "Brooks-Corey") {
    water.push('capillary = { model = "brooks-corey", entry_pressure = "3 kPa", exponent = 0.6 }');
    parameters.push(["water.capillary.entry_pressure", '"0.05 kPa"', '"200 kPa"'], ["water.capillary.exponent", 0.1, 2.5]);
  } else if (flood.capillary === "Skjaeveland") {
    water.push('capillary = { model = "skjaeveland", cw = "1 kPa", aw = 0.5, co = "-1 kPa", ao = 0.5, regularize_below = 0.01 }');
    parameters.push(["water.capillary.cw", '"0.02 kPa"', '"30 kPa"'], ["water.capillary.co", '"-30 kPa"', '"0 kPa"']);
  }
  return { water, other, parameters };
}

function measured({ quantity, isOfWater, taken: { columns, units } }: Series, flood: Flood): string[] {
  const dead = quantity === "production" && numberOf(flood.deadVolume) > 0 ? [`dead_volume = "${numberOf(flood.deadVolume)} mL"`] : [];
  return [
    "[[measured]]",
    `quantity = "${quantity}"`,
    ...(quantity === "pressure_drop" ? [] : [`phase = "${isOfWater ? "water" : flood.other}"`]),
    ...dead,
    ...["time_unit", "unit"].flatMap((key, k) => (units[k] ? [`${key} = ${JSON.stringify(units[k])}`] : [])),
    ...["time", "values"].map((key, k) => `${key} = [${columns[k].map((value) => Number(value.toPrecision(8))).join(", ")}]`),
  ];
}

export function caseOf(flood: Flood, series: Series[], title: string): string {
  const value = (key: keyof Flood, unit: string): string => `"${numberOf(String(flood[key]))} ${unit}"`;
  const side = round((numberOf(flood.diameter) * Math.sqrt(Math.PI)) / 2);
  const steps = (column: number): string => `[${flood.stages.map((stage) => `["${numberOf(stage[0])} min", "${numberOf(stage[column])} mL/min"]`).join(", ")}]`;
  const { water, other, parameters } = curves(flood);
  const tables = [
    ["format = 2", `title = ${JSON.stringify(title.toWellFormed().replaceAll(/\p{Cc}/gu, " "))}`],
    ["[mesh]", 'type = "box"', `size = [${value("length", "cm")}, "${side} cm", "${side} cm"]   # as wide as the plug is round`, `cells = [${flood.cells}, 1, 1]`, "refine_ends = 3"],
    ["[rock]", `porosity = ${numberOf(flood.porosity)}`, `permeability = ${value("permeability", "mD")}`],
    ["[[phase]]", 'name = "water"', `density = ${value("waterDensity", "kg/m3")}`, `viscosity = ${value("waterViscosity", "cP")}`, ...water],
    ["[[phase]]", `name = "${flood.other}"`, `density = ${value("otherDensity", "kg/m3")}`, `viscosity = ${value("otherViscosity", "cP")}`, ...other],
    ["[initial]", 'pressure = "100 bar"   # nothing is compressible, so only differences count', `saturation = { water = ${numberOf(flood.initialWater)} }`],
    ["[boundary.xmin]", 'type = "flux"', `rate.water.steps = ${steps(1)}`, `rate.${flood.other}.steps = ${steps(2)}`],
    ["[boundary.xmax]", 'type = "pressure"', 'pressure = "100 bar"', ...(flood.capillary === "none" ? [] : ["capillary_pressure = { water = 0 }"])],
    ["[time]", `end = "${Math.ceil(Math.max(1, ...series.map(({ end }) => end)))} s"`, `tolerance = ${round(0.03 / numberOf(flood.cells))}`],
    ...parameters.map(([key, min, max]) => ["[[fit.parameter]]", `key = "phase.${key}"`, `min = ${min}`, `max = ${max}`]),
    ...series.map((each) => measured(each, flood)),
  ];
  return tables.map((lines) => `${lines.join("\n")}\n`).join("\n");
}

/** The example's plug and fluids. `site/fit/example.ts` makes its data. */
export const EXAMPLE: Flood = {
  length: "7.5",
  diameter: "3.8",
  porosity: "0.23",
  permeability: "120",
  waterViscosity: "1",
  waterDensity: "1020",
  other: "oil",
  otherViscosity: "5",
  otherDensity: "830",
  initialWater: "0.2",
  stages: [["0", "0.2", "0"], ["240", "1", "0"], ["330", "4", "0"]],
  deadVolume: "0",
  relperm: "Corey",
  capillary: "Skjaeveland",
  cells: CELLS[0],
};

/** What the example's data were made with. */
export const TRUTH: Record<string, string> = {
  "phase.oil.residual": "0.22",
  "phase.water.relperm.exponent": "3",
  "phase.water.relperm.max": "0.35",
  "phase.oil.relperm.exponent": "2.2",
  "phase.oil.relperm.max": "0.85",
  "phase.water.capillary.cw": '"2 kPa"',
  "phase.water.capillary.co": '"-2.5 kPa"',
};
