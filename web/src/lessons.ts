/** What the element adds to a built-in case: its sliders, and what to compare it with. */

import { MILLIDARCY } from "./format.ts";

export interface Slider {
  /** A dotted key whose value stands in the case's text. */
  key: string;
  label: string;
  /** The stops, in `unit`. */
  stops: number[];
  /** As a case file spells it, with its size in SI units. */
  unit?: [name: string, size: number];
}

export interface Companion {
  label: string;
  overrides: string[];
  stride: number;
  /** It stands in for an exact solution. */
  isReference?: boolean;
}

export interface Lesson {
  sliders: Slider[];
  /** What to call the case's own run, beside its companions. */
  label?: string;
  /** From the sliders' values, which may be missing. */
  companions?(values: (number | undefined)[]): Companion[];
  /** Whether to say why, when the exact solution does not apply. */
  expectsExact?: boolean;
  showsGradient?: boolean;
  timePower?: number;
}

function even(from: number, to: number, step: number): number[] {
  return Array.from({ length: Math.round((to - from) / step) + 1 }, (_, k) => Number((from + k * step).toFixed(6)));
}

/** Round numbers, about evenly spaced on a logarithmic scale. */
function decades(from: number, to: number): number[] {
  const all = even(-3, 5, 1).flatMap((power) => [1, 1.5, 2, 3, 5, 7].map((lead) => Number(`${lead}e${power}`)));
  return all.filter((value) => value >= from && value <= to);
}

function viscosity(phase: string, label: string, from: number, to: number): Slider {
  return { key: `phase.${phase}.viscosity`, label, stops: decades(from, to), unit: ["cP", 1e-3] };
}

function entryPressure(stops: number[]): Slider {
  return { key: "phase.water.capillary.entry_pressure", label: "Entry pressure", stops, unit: ["Pa", 1] };
}

function gravity(axis: number, label: string, from: number, to: number): Slider {
  return { key: `gravity.${axis}`, label, stops: even(from, to, 2.45), unit: ["m/s2", 1] };
}

function timeStep(from: number): Slider {
  return { key: "time.step", label: "Time step", stops: decades(from, 100), unit: ["s", 1] };
}

const OIL = viscosity("oil", "Oil viscosity", 0.2, 100);
const CURVATURE: Slider = { key: "phase.water.relperm.exponent", label: "Water's kr exponent", stops: even(1, 5, 0.25) };
const CELLS: Slider = { key: "mesh.cells.1", label: "Cells", stops: decades(20, 1000) };
const SIGMA: Slider = { key: "rock.permeability.lognormal.sigma", label: "Spread of ln K", stops: even(0, 2, 0.1) };
const SEED: Slider = { key: "rock.permeability.lognormal.seed", label: "Rock sample", stops: even(1, 20, 1) };
const PERMEABILITY: Slider = {
  key: "rock.permeability",
  label: "Permeability",
  stops: decades(0.1, 10),
  unit: ["mD", MILLIDARCY],
};

const LESSONS: Record<string, Lesson> = {
  "buckley-leverett": {
    sliders: [OIL, CURVATURE, CELLS, gravity(1, "Gravity along x", -9.8, 9.8)],
    expectsExact: true,
  },
  "buckley-leverett-heterogeneous": {
    sliders: [{ key: "region.1.porosity", label: "Porosity on the right", stops: even(0.05, 0.4, 0.025) }, OIL, CELLS],
    expectsExact: true,
  },
  "buckley-leverett-capillary": {
    sliders: [timeStep(1), entryPressure([0, ...decades(1, 100)]), OIL],
    companions: ([dt]) =>
      dt === undefined ? [] : [{ label: "steps of 0.5 s", overrides: ["time.step=0.5"], stride: 2, isReference: true }],
  },
  "capillary-gravity": {
    sliders: [
      entryPressure([0, ...decades(200, 5000)]),
      { key: "phase.water.capillary.exponent", label: "Pore-size exponent", stops: even(0.2, 1, 0.05) },
      { key: "phase.air.density", label: "Light phase's density", stops: [1, ...even(100, 900, 100)], unit: ["kg/m3", 1] },
    ],
    expectsExact: true,
    showsGradient: true,
    timePower: 8,
  },
  "compressible-air": {
    sliders: [
      {
        key: "phase.air.density.psi",
        label: "Compressibility ψ",
        stops: [0.2, 0.3, 0.5, 0.7, 1.161, 1.5, 2, 3],
        unit: ["kg/m3/bar", 1e-5],
      },
      PERMEABILITY,
      timeStep(0.1),
    ],
    companions: ([psi]) =>
      psi === undefined
        ? []
        : [2, 0.5].map((times) => ({ label: `ψ × ${times}`, overrides: [`phase.air.density.psi=${psi * times}`], stride: 1 })),
    expectsExact: true,
    timePower: 3,
  },
  "plug-unsteady": {
    sliders: [
      { key: "boundary.xmin.rate.water.steps.1.2", label: "First rate", stops: decades(1, 100), unit: ["cm3/h", 1e-6 / 3600] },
      { ...PERMEABILITY, stops: decades(10, 1000) },
      OIL,
    ],
    timePower: 1.5,
  },
  "impes-limit": {
    sliders: [{ ...timeStep(0.5), stops: [0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 20, 50, 100] }, { ...CELLS, stops: decades(20, 300) }, entryPressure([0, ...decades(1, 100)])],
    label: "implicit",
    companions: ([dt]) => (dt === undefined ? [] : [{ label: "IMPES", overrides: ["solver.scheme=impes"], stride: 1 }]),
  },
  "five-spot": { sliders: [OIL, CURVATURE] },
  "viscous-fingering": { sliders: [viscosity("oil", "Oil viscosity", 0.2, 1000), SIGMA, SEED] },
  "co2-seal": {
    sliders: [
      { key: "region.1.capillary.brine.entry_pressure", label: "Seal's entry pressure", stops: decades(3, 100), unit: ["kPa", 1e3] },
      { key: "source.1.mass_rate.co2.steps.1.2", label: "Injection rate", stops: decades(2, 30), unit: ["t/d", 1e3 / 86400] },
      { key: "phase.co2.density", label: "CO₂ density", stops: even(200, 1000, 50), unit: ["kg/m3", 1] },
    ],
  },
  "three-phase": {
    sliders: [
      { key: "boundary.xmin.rate.gas", label: "Gas rate", stops: even(0, 40, 5), unit: ["m3/d", 1 / 86400] },
      { key: "boundary.xmin.rate.water", label: "Water rate", stops: even(0, 40, 5), unit: ["m3/d", 1 / 86400] },
      viscosity("gas", "Gas viscosity", 0.02, 2),
    ],
  },
  "core-flood-small": { sliders: [SIGMA, entryPressure([0, ...decades(10, 300)]), OIL] },
};

export function lessonOf(name: string | undefined): Lesson {
  return name !== undefined && Object.hasOwn(LESSONS, name) ? LESSONS[name] : { sliders: [] };
}
