/** Turns a dropped table or field into numbers in the case's text, so that a share link holds them too. */

import type { DroppedFile, Setup, Taken } from "../engine/protocol.ts";
import { phaseName } from "../format.ts";
import { type Edit, type Table, tablesOf } from "../values.ts";
import { listsOf, read, readSeries, rounded } from "./readers.ts";

export interface Target {
  key: string;
  label: string;
  phase?: string;
  /** What the first column of a curve or a measured series holds. A field has only values. */
  along?: "saturation" | "time";
}

export interface Use {
  target: Target;
  /** From 1: the two columns of a curve or a series, or perhaps a field's column. */
  columns: number[];
  unit: string;
  timeUnit: string;
  /** The phase whose saturation the table lists. */
  of: string;
  inPercent: boolean;
  fit: boolean;
  /** The order of a field's layers, if it is not the mesh's. */
  topDown?: boolean;
}

export function targets({ phases }: Setup): Target[] {
  const curves = (key: string, name: string): Target[] =>
    phases.map((phase) => ({
      key: `phase.${phase}.${key}`,
      label: `${name} of ${phaseName(phase)}`,
      phase,
      along: "saturation",
    }));
  const series = (key: string, name: string): Target[] =>
    phases.map((phase) => ({ key, label: `measured ${name} of ${phaseName(phase)}`, phase, along: "time" }));
  const drop: Target = { key: "pressure_drop", label: "measured pressure drop", along: "time" };
  const measured = [drop, ...series("production", "production"), ...series("mean_saturation", "mean saturation")];
  const fields = ["porosity", "permeability"].map((name) => ({ key: `rock.${name}`, label: `the rock's ${name}` }));
  return [
    ...curves("relperm", "relative permeability"),
    ...curves("capillary", "capillary pressure"),
    ...fields,
    ...measured,
  ];
}

export function take(file: DroppedFile, use: Use, { grid, gravity }: Setup, cells: number): Promise<Taken> {
  const {
    target: { key, phase, along },
    columns,
    timeUnit,
    inPercent,
    topDown,
  } = use;
  const unit = use.unit || undefined;
  if (along === "time")
    return readSeries(file, {
      quantity: key,
      phase,
      time: columns[0],
      values: columns[1],
      unit,
      time_unit: timeUnit || undefined,
    });
  const wanted = {
    key,
    unit,
    isCurve: !!along,
    saturationUnit: inPercent ? "%" : undefined,
    topDown,
    cells,
    counts: grid.isMesh ? grid.counts : undefined,
    gravity,
  };
  return read("take", file, columns, wanted);
}

/** A series takes the place of one of the same quantity and phase at the same times. */
function seriesEdit(values: Table, taken: Taken, { key, phase }: Target): Edit {
  const series: Table = { quantity: key, phase, ...listsOf(taken) };
  const twin = tablesOf(values.measured).findIndex((other) =>
    ["quantity", "phase", "time"].every((name) => String(other[name]) === String(series[name])),
  );
  return twin < 0 ? ["push", "measured", series] : ["set", `measured.${twin + 1}`, series];
}

/** What puts the numbers into a case that has these values. The core checks them as it would any other. */
export function editOf(values: Table, taken: Taken, { target, of, fit }: Use): Edit {
  const { columns, units, capillarySign } = taken;
  if (target.along === "time") return seriesEdit(values, taken, target);
  if (!target.along) return ["set", target.key, { unit: units[0], values: rounded(columns[0]) }];
  const sign = capillarySign && target.key.endsWith("capillary") ? capillarySign * (of === target.phase ? 1 : -1) : 1;
  const options = { of, unit: units[1], saturation_unit: units[0], fit: fit || undefined };
  return [
    "set",
    target.key,
    {
      model: "table",
      ...options,
      saturation: rounded(columns[0]),
      values: rounded(columns[1].map((value) => sign * value)),
    },
  ];
}

/** The plot that shows what was put there. */
export function plotOf({ key }: Target): string[] {
  return key === "rock.porosity" ? [] : key.split(".").slice(-1);
}
