/** A map that can be read, and painted on, by pointer or keyboard. */

import { bisectRight } from "d3-array";
import { html } from "lit-html";
import { figure } from "../format.ts";
import type { Theme } from "./colours.ts";
import { drawMap, frameOf, placeOf } from "./map-drawing.ts";
import { type Axis, type MapSpec, type Range, makeSurface, pointerWithin, shareAt } from "./spec.ts";

export interface Brush {
  colour: string;
  /** Takes the cells of a finished stroke. */
  apply(cells: Set<number>): void;
}

export class FieldMap {
  readonly surface: HTMLElement = makeSurface((across, up) => this.#moveProbe(across, up));
  /** Asked at each use, since a stroke may begin before the next drawing. */
  brush: () => Brush | undefined = () => undefined;
  readonly #canvas = this.surface.appendChild(document.createElement("canvas"));
  readonly #changed: () => void;
  #drawn: { spec: MapSpec; width: number } | undefined;
  /** The cell under the pointer, across and up. */
  #probe: Range | undefined;
  #stroke: Set<number> | undefined;

  constructor(changed: () => void) {
    this.#changed = changed;
    const { surface } = this;
    surface.addEventListener("pointerdown", (event) => {
      this.#probe = this.#cellAt(event);
      if (this.brush() && this.#probe && event.button === 0) {
        surface.setPointerCapture(event.pointerId);
        this.#stroke = new Set();
      }
      this.#goTo(this.#probe);
    });
    surface.addEventListener("pointermove", (event) => this.#goTo(this.#cellAt(event)));
    surface.addEventListener("pointerup", () => this.#lift());
    surface.addEventListener("pointercancel", () => (this.#stroke = undefined));
    surface.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && this.#goTo(undefined));
    surface.addEventListener("blur", () => this.#goTo(undefined));
    surface.addEventListener("keydown", (event) => {
      if (event.key !== " " || !this.brush()) return;
      event.preventDefault();
      this.#stroke ??= new Set();
      this.#moveProbe(0, 0);
    });
    surface.addEventListener("keyup", ({ key }) => key === " " && this.#lift());
  }

  draw(spec: MapSpec, width: number, theme: Theme): void {
    this.#drawn = { spec, width };
    this.surface.classList.toggle("paintable", !!this.brush());
    drawMap(this.#canvas, spec, width, theme);
    const [pen, box, [across]] = [this.#canvas.getContext("2d"), frameOf(spec, width), this.#counts];
    if (!pen) return;
    pen.fillStyle = this.brush()?.colour ?? "transparent";
    for (const cell of this.#stroke ?? []) {
      const [i, j] = [cell % across, Math.floor(cell / across)];
      const [[left, top], [right, bottom]] = [placeOf(spec, box, [i, j + 1]), placeOf(spec, box, [i + 1, j])];
      pen.fillRect(left, top, right - left + 0.5, bottom - top + 0.5);
    }
    if (!this.#probe) return;
    pen.beginPath();
    pen.arc(
      ...placeOf(spec, box, [this.#probe[0] + 0.5, this.#probe[1] + 0.5]),
      Math.max(4, this.brush() ? (this.#radius * box.width) / across : 0),
      0,
      2 * Math.PI,
    );
    for (const [strokeStyle, lineWidth] of [
      ["#000", 3],
      ["#fff", 1.5],
    ])
      Object.assign(pen, { strokeStyle, lineWidth }).stroke();
  }

  caption(): unknown {
    if (!this.#drawn || !this.#probe) return undefined;
    const [{ spec }, [i, j], [across]] = [this.#drawn, this.#probe, this.#counts];
    const at = ({ name, unit, range: [low, high] }: Axis, share: number): string =>
      `${name} = ${figure(low + share * (high - low))} ${unit}`;
    const value = html`<b>${figure(Math.abs(spec.values[j * across + i]) < 1e-12 ? 0 : spec.values[j * across + i], 4)}</b> ${spec.colour.unit}`;
    return html`<span>${value} at ${at(spec.x, shareAt(spec.edges[0], i + 0.5))}, ${at(spec.y, shareAt(spec.edges[1], j + 0.5))}</span>`;
  }

  get #counts(): Range {
    const spec = this.#drawn?.spec;
    return spec ? [spec.width, spec.values.length / spec.width] : [1, 1];
  }

  get #radius(): number {
    return Math.max(1.5, Math.max(...this.#counts) / 36);
  }

  /** While painting, a pointer that strays off the map stays on its rim. */
  #cellAt(event: PointerEvent): Range | undefined {
    if (!this.#drawn) return undefined;
    const box = frameOf(this.#drawn.spec, this.#drawn.width);
    const [x, y] = pointerWithin(event, this.#canvas);
    const shares = [(x - box.left) / box.width, 1 - (y - box.top) / box.height];
    if (!this.#stroke && shares.some((share) => share < 0 || share > 1)) return undefined;
    return this.#within(this.#drawn.spec.edges.map((edges, k) => bisectRight(edges, shares[k]) - 1));
  }

  #within(cell: number[]): Range {
    return this.#counts.map((count, k) => Math.min(count - 1, Math.max(0, cell[k]))) as Range;
  }

  #moveProbe(across: number, up: number): void {
    const [i, j] = this.#probe ?? this.#counts.map((count) => count >> 1);
    this.#goTo(this.#within([i + across, j + up]));
  }

  #goTo(cell: Range | undefined): void {
    const from = this.#probe ?? cell;
    if (from && cell && this.#stroke) {
      const steps = 1 + Math.ceil(Math.hypot(cell[0] - from[0], cell[1] - from[1]));
      for (let k = 0; k <= steps; k++) this.#dab(from.map((start, axis) => start + ((cell[axis] - start) * k) / steps));
    }
    this.#probe = cell;
    this.#changed();
  }

  #dab([x, y]: number[]): void {
    const radius = this.#radius;
    const [left, bottom] = this.#within([x, y].map((at) => Math.ceil(at - radius)));
    const [right, top] = this.#within([x, y].map((at) => Math.floor(at + radius)));
    for (let j = bottom; j <= top; j++) {
      for (let i = left; i <= right; i++)
        if (Math.hypot(i - x, j - y) <= radius) this.#stroke?.add(j * this.#counts[0] + i);
    }
  }

  #lift(): void {
    if (this.#stroke?.size) this.brush()?.apply(this.#stroke);
    this.#stroke = undefined;
    this.#changed();
  }
}
