/** Numbers and names for people to read. */

export interface Unit {
  label: string;
  /** The SI value of one, and of zero. */
  size: number;
  zero?: number;
}

export const AXES: readonly string[] = ["x", "y", "z"];
export const MILLIDARCY = 9.869233e-16;
const DAY = 86400;

export function figure(value: number, digits = 3): string {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return (plain ? String(rounded) : rounded.toExponential().replace("e+", "e")).replaceAll("-", "−");
}

/** The first unit whose least use `span` reaches, or else the last. */
function pick(span: number, units: [label: string, size: number, least: number][]): Unit {
  const [label, size] = units.find(([, one, least]) => span >= one * least) ?? units[units.length - 1];
  return { label, size };
}

export function timeUnit(span: number): Unit {
  return pick(span, [
    ["years", 365.25 * DAY, 5],
    ["days", DAY, 3],
    ["h", 3600, 1],
    ["s", 1, 0],
  ]);
}

export function lengthUnit(span: number): Unit {
  return pick(span, [
    ["km", 1e3, 5],
    ["m", 1, 1],
    ["cm", 0.01, 1],
    ["mm", 1e-3, 0],
  ]);
}

export function massUnit(span: number): Unit {
  return pick(span, [
    ["t", 1e3, 2],
    ["kg", 1, 2],
    ["g", 1e-3, 2],
    ["mg", 1e-6, 0],
  ]);
}

export function volumeUnit(span: number): Unit {
  return pick(span, [
    ["million m³", 1e6, 2],
    ["thousand m³", 1e3, 10],
    ["m³", 1, 1],
    ["L", 1e-3, 2],
    ["cm³", 1e-6, 0],
  ]);
}

/** Pressures may differ by pascals on top of megapascals. */
export function pressureUnit(low: number, high: number): Unit {
  const unit = (span: number): Unit =>
    pick(span, [
      ["MPa", 1e6, 0.5],
      ["kPa", 1e3, 2],
      ["Pa", 1, 0],
    ]);
  const step = 10 ** Math.ceil(Math.log10(high - low));
  if (!(low > 50 * (high - low) && step > 0)) return unit(Math.max(-low, high));
  const [zero, { label, size }] = [Math.round(low / step) * step, unit(high - low)];
  return { label: `${label} above ${figure(zero / unit(zero).size, 10)} ${unit(zero).label}`, size, zero };
}

export function inUnit(value: number, unit: Unit): number {
  return (value - (unit.zero ?? 0)) / unit.size;
}

export const PLAIN: Unit = { label: "", size: 1 };

/** For mass fractions up to this. */
export function fractionUnit(largest: number): Unit {
  if (largest >= 0.2) return PLAIN;
  return largest >= 2e-3 ? { label: "%", size: 0.01 } : { label: "ppm", size: 1e-6 };
}

export function duration(seconds: number): string {
  const unit = timeUnit(seconds);
  return `${figure(inUnit(seconds, unit))} ${unit.label}`;
}

export function phaseName(name: string): string {
  return name.replace(/^co2$/i, "CO₂");
}

export function fieldName(field: string): string {
  const [quantity, of] = field.split(/_(.*)/);
  return quantity[0].toUpperCase() + quantity.slice(1) + (of ? ` of ${phaseName(of)}` : "");
}

/** Text that stays text in HTML, in an attribute too. */
export function escaped(text: string): string {
  return text.replaceAll(/[&"'<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

/** What tells one typeset text from another. */
export function typesetKey(markdown: string, isInline: boolean): string {
  return `${isInline ? "inline" : "block"} ${markdown}`;
}

/** A lesson's text is parted at its first line of `---`: what stands over the plots, and what under them. */
export function parted([markdown, line]: [string, number]): [string, number][] {
  const rule = /^---+[ \t]*\r?\n/m.exec(markdown);
  if (!rule) return [[markdown, line]];
  const above = markdown.slice(0, rule.index);
  return [
    [above, line],
    [markdown.slice(rule.index + rule[0].length), line + above.split("\n").length],
  ];
}
