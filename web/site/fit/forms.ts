/** The forms of the plug, the fluids, the flood and its curves. */

import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import { select } from "../../src/ui/select.ts";
import { button } from "../../src/ui/take-away.ts";
import { POSITIVE, type Rule, numberBox } from "./fields.ts";
import {
  CAPILLARY_LAWS,
  DIRECTIONS,
  type Flood,
  type Fluid,
  OTHERS,
  RELPERM_LAWS,
  type Setting,
  directionOfRates,
  numberOf,
} from "./flood.ts";
import { type Parameter, parametersOf } from "./parameters.ts";

type Change = (changes: Partial<Flood>) => void;

const ANY: Rule = ["a number", Number.isFinite];
const NOT_NEGATIVE: Rule = ["a number, 0 or more", (value) => value >= 0 && value < 1e9];
const POROSITY: Rule = ["a fraction between 0 and 1, such as 0.23", (value) => value > 0 && value < 1];
const SATURATION: Rule = ["a fraction from 0 to 1, such as 0.2", (value) => value >= 0 && value <= 1];

const capital = (name: string): string => name[0].toUpperCase() + name.slice(1);

export function floodForm(flood: Flood, change: Change): unknown {
  const field = (
    key: "length" | "diameter" | "porosity" | "permeability" | "initialWater" | "deadVolume",
    label: string,
    rule = POSITIVE,
  ): unknown => numberBox(label, flood[key], rule, (text) => change({ [key]: text }));
  const fluid = (name: keyof Flood["fluids"]): unknown => {
    const own = flood.fluids[name];
    const box = (key: keyof Fluid, unit: string): unknown =>
      numberBox(`${capital(name)} ${key} (${unit})`, own[key], POSITIVE, (text) =>
        change({ fluids: { ...flood.fluids, [name]: { ...own, [key]: text } } }),
      );
    return [box("viscosity", "cP"), box("density", "kg/m³")];
  };
  const stage = (values: string[], index: number): unknown => {
    const set = (column: number) => (text: string) =>
      change({ stages: flood.stages.with(index, values.with(column, text)) });
    const after = index > 0 ? numberOf(flood.stages[index - 1][0]) : -1e-9;
    return html`<div class="item" role="group" aria-label=${`Stage ${index + 1}`}>
      ${numberBox("From (min)", values[0], [index > 0 ? "a time after the last" : "a time, 0 or more", (time) => time > after && time < 1e9], set(0))}
      ${numberBox("Water (mL/min)", values[1], NOT_NEGATIVE, set(1))} ${numberBox(`${capital(flood.other)} (mL/min)`, values[2], NOT_NEGATIVE, set(2))}
      ${flood.stages.length > 1 ? button("Remove", () => change({ stages: flood.stages.toSpliced(index, 1) })) : ""}
    </div>`;
  };
  return html`<fieldset>
      <legend>1. The plug and its fluids</legend>
      <div class="item">
        ${field("length", "Length (cm)")} ${field("diameter", "Diameter (cm)")} ${field("porosity", "Porosity", POROSITY)}
        ${field("permeability", "Permeability (mD)")} ${field("initialWater", "Initial water saturation", SATURATION)}
      </div>
      <div class="item">
        ${fluid("water")} ${select("Other fluid", [...OTHERS], OTHERS.indexOf(flood.other), (index) => change({ other: OTHERS[index] }))} ${fluid(flood.other)}
      </div>
    </fieldset>
    <fieldset>
      <legend>2. What was injected</legend>
      ${flood.stages.map(stage)}
      <div class="item">
        ${button("Add a stage", () => change({ stages: [...flood.stages, ["", ...flood.stages[flood.stages.length - 1].slice(1)]] }))}
        ${field("deadVolume", "Outlet's dead volume (mL)", NOT_NEGATIVE)}
      </div>
    </fieldset>`;
}

function parameterForm(
  { id, label, unit, isList, value, isFitted, min, max }: Parameter,
  { settings }: Flood,
  change: Change,
): unknown {
  const set = (changes: Partial<Setting>): void =>
    change({ settings: { ...settings, [id]: { ...settings[id], ...changes } } });
  const within: Rule = ["a number between the bounds", (number) => number >= numberOf(min) && number <= numberOf(max)];
  const bounds = [
    numberBox("Least", min, ANY, (text) => set({ min: text })),
    numberBox("Most", max, ["a number above the least", (number) => number > numberOf(min)], (text) =>
      set({ max: text }),
    ),
  ];
  return html`<div class="item parameter" role="group" aria-label=${label}>
    <b>${label}${unit && ` (${unit})`}</b>
    <label class="tick"><input type="checkbox" .checked=${live(isFitted)} @change=${() => set({ isFitted: !isFitted })} /> Fitted</label>
    ${isList ? "" : numberBox(isFitted ? "Start" : "Fixed at", value, isFitted ? within : ANY, (text) => set({ value: text }))}
    ${isFitted ? bounds : ""}
  </div>`;
}

export function curvesForm(flood: Flood, change: Change): unknown {
  const directions = [
    `as the rates suggest: ${directionOfRates(flood)}`,
    "imbibition: water invades",
    `drainage: ${flood.other} invades`,
  ];
  return html`<div class="item">
      ${select("Direction", directions, flood.direction ? 1 + DIRECTIONS.indexOf(flood.direction) : 0, (index) => change({ direction: DIRECTIONS[index - 1] }))}
      ${select("Relative permeability", [...RELPERM_LAWS], RELPERM_LAWS.indexOf(flood.relperm), (index) => change({ relperm: RELPERM_LAWS[index] }))}
      ${select("Capillary pressure", [...CAPILLARY_LAWS], CAPILLARY_LAWS.indexOf(flood.capillary), (index) => change({ capillary: CAPILLARY_LAWS[index] }))}
    </div>
    <p class="hint">The fluid that invades is taken to start at its residual, and the other's residual is fitted. Change any of that here.</p>
    ${parametersOf(flood).map((parameter) => parameterForm(parameter, flood, change))}`;
}
