/** The numbers of a case that could be sliders, and a first range for each. */

import { type Table, type Value, isTable, leaves, partsOf } from "../values.ts";

const QUANTITY = /^\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(.*)$/i;
/** These span decades. */
const WIDE = /viscosity$|permeability(\.\d)?$|geometric_mean$|entry_pressure$|rate\.|velocity\.|withdraw$|step$/;
const FRACTION = /porosity$|saturation\.|residual$|\.max$|solids\./;
const WHOLE = /cells\.\d$|seed$/;

export function numbersOf(table: Table): [string, Value][] {
  const isNumber = (value: Value): boolean =>
    typeof value === "number" || (typeof value === "string" && QUANTITY.test(value));
  const given = leaves(table).filter(
    ([key, value]) =>
      isNumber(value) && !/^(format|title|lesson|measured|fit|output|parallel|region\.paint)\b|\.name$/.test(key),
  );
  const residuals = (partsOf(table.phase) ?? []).map(([name]): [string, Value] => [`phase.${name}.residual`, 0]);
  const scheme = (isTable(table.solver) && table.solver.scheme) || "implicit";
  return [...given, ...residuals.filter(([key]) => given.every(([known]) => known !== key)), ["solver.scheme", scheme]];
}

function rangeOf(key: string, value: number, unit: string): number[] {
  const whole = unit === "%" ? 100 : 1;
  if (value === 0) return key.startsWith("gravity") ? [-10, 10] : [0, FRACTION.test(key) ? 0.3 * whole : 1];
  if (value < 0) return [2 * value, 0];
  if (WHOLE.test(key)) return [Math.ceil(value / 5), Math.max(10, 2 * value)];
  if (FRACTION.test(key)) return [value / 2, Math.min(whole, 2 * value)];
  if (key.endsWith(".m")) return [0.2, 0.9];
  if (key.endsWith(".n")) return [1.25, Math.min(100, 2 * value)];
  if (/capillary.*\.(exponent|aw|ao)$/.test(key)) return [value / 2, Math.min(5, 2 * value)];
  if (/\.[lt]$/i.test(key)) return [Math.max(0.1, value / 2), Math.min(20, 2 * value)];
  if (/relperm.*exponent$/.test(key)) return [1, Math.max(5, value)];
  return WIDE.test(key) ? [value / 10, 10 * value] : [value / 2, 2 * value];
}

export function newSlider(key: string, value: Value): Table {
  if (key === "solver.scheme") return { key, label: "Scheme" };
  const [, number = "0", unit = ""] = QUANTITY.exec(String(value)) ?? [];
  const [min, max] = rangeOf(key, Number(number), unit).map((end) => Number(end.toPrecision(3)));
  const withUnit = (end: number): Value => (unit ? `${end} ${unit}` : end);
  const words = key
    .replace(/^(phase|rock|mesh|boundary\.\w+)\./, "")
    .replace(/^(gravity|cells|size)\.(\d)/, (_, name, axis) => `${name} along ${"xyz"[axis - 1]}`)
    .replaceAll(/[._]/g, " ");
  return {
    key,
    label: words[0].toUpperCase() + words.slice(1),
    min: withUnit(min),
    max: withUnit(max),
    scale: min > 0 && WIDE.test(key) ? "log" : undefined,
  };
}
