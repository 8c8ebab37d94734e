/** What the forms say of a flood. Its numbers are as they were typed, in the units of the forms. */

export const RELPERM_LAWS = ["Corey", "LET", "spline"] as const;
export const CAPILLARY_LAWS = ["none", "Skjaeveland", "Brooks-Corey"] as const;
export const DIRECTIONS = ["imbibition", "drainage"] as const;
export const OTHERS = ["oil", "gas"] as const;

export type Direction = (typeof DIRECTIONS)[number];

export interface Fluid {
  viscosity: string;
  density: string;
}

/** A number of the curves. */
export interface Setting {
  value: string;
  isFitted: boolean;
  min: string;
  max: string;
}

export interface Flood {
  length: string;
  diameter: string;
  porosity: string;
  permeability: string;
  /** Each keeps what was typed for it, though only water and the `other` are used. */
  fluids: Record<"water" | "oil" | "gas", Fluid>;
  other: (typeof OTHERS)[number];
  initialWater: string;
  /** From when, in minutes; and the rates of water and of the other fluid, in mL/min. */
  stages: string[][];
  deadVolume: string;
  /** Without one, it follows from the rates. */
  direction?: Direction;
  relperm: (typeof RELPERM_LAWS)[number];
  capillary: (typeof CAPILLARY_LAWS)[number];
  /** What the visitor has changed of each parameter, by its id. */
  settings: Record<string, Partial<Setting>>;
}

/** Such as 1,250, whose comma may part thousands or decimals. */
export function isAmbiguous(typed: string): boolean {
  return /^\s*[-+]?[1-9]\d{0,2},\d{3}\s*$/.test(typed);
}

/** A decimal comma will do, where it can mean nothing else. */
export function numberOf(typed: string): number {
  const isNumber = /^\s*[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?\s*$/i.test(typed) && !isAmbiguous(typed);
  return isNumber ? Number(typed.replace(",", ".")) : NaN;
}

/** Drainage is where water's share of the rate falls from stage to stage, or is none. */
export function directionOfRates({ initialWater, stages }: Flood): Direction {
  const shares = stages
    .map(([, water, other]) => numberOf(water) / (numberOf(water) + numberOf(other)))
    .filter(Number.isFinite);
  const [first = 1, last = 1, initial] = [shares[0], shares.at(-1), numberOf(initialWater)];
  const drains = first === last ? last === 0 || (last < 1 && initial > 0.5) : last < first;
  return drains || initial > 0.9 ? "drainage" : "imbibition";
}

/** The example's plug and fluids. `example.ts` makes its data. */
export const EXAMPLE: Flood = {
  length: "7.5",
  diameter: "3.8",
  porosity: "0.23",
  permeability: "120",
  fluids: {
    water: { viscosity: "1", density: "1020" },
    oil: { viscosity: "5", density: "830" },
    gas: { viscosity: "0.018", density: "12" },
  },
  other: "oil",
  initialWater: "0.2",
  stages: [
    ["0", "0.2", "0"],
    ["240", "1", "0"],
    ["330", "4", "0"],
  ],
  deadVolume: "0",
  relperm: "Corey",
  capillary: "Skjaeveland",
  settings: {},
};

/** What the example's data were made with. */
export const TRUTH: Record<string, number | string> = {
  "phase.oil.residual": 0.22,
  "phase.water.relperm.exponent": 3,
  "phase.water.relperm.max": 0.35,
  "phase.oil.relperm.exponent": 2.2,
  "phase.oil.relperm.max": 0.85,
  "phase.water.capillary.cw": "2 kPa",
  "phase.water.capillary.co": "-2.5 kPa",
};
