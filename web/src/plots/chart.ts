/** A line chart, with a legend that doubles as its readout. */

import { html } from "lit-html";
import uPlot from "uplot";
import { figure } from "../format.ts";
import { FONT, type Theme, graded, picture } from "./colours.ts";
import {
  type Axis,
  type ChartSpec,
  DASHES,
  type Line,
  axisLabel,
  lineColour,
  makeSurface,
  pointerWithin,
  valueAt,
} from "./spec.ts";

const STRIP_HEIGHT = 20;

/** A sample of a line, for a legend. */
export function swatch(line: Pick<Line, "colour" | "dash">, theme: Theme): unknown {
  const isPoints = line.dash === "points";
  return html`<svg class="swatch" viewBox="0 0 22 8" aria-hidden="true">
    <path d=${isPoints ? "M11 4h0" : "M0 4h22"} stroke=${lineColour(line, theme)} stroke-width=${isPoints ? 7 : 2.5}
      stroke-linecap=${isPoints ? "round" : "butt"} stroke-dasharray=${DASHES[Number(line.dash)]?.join(" ") || "none"} />
  </svg>`;
}

export class Chart {
  readonly surface: HTMLElement = makeSurface((across) => this.#moveProbe(across));
  readonly #probed: () => void;
  #drawn: { plot: uPlot; layout: string; spec: ChartSpec; theme: Theme } | undefined;
  #probe: number | undefined;

  constructor(probed: () => void) {
    this.#probed = probed;
    const hide = (): void => this.#drawn?.plot.setCursor({ left: -10, top: -10 });
    // uPlot's own cursor takes no account of scaling, nor of fingers.
    const follow = (event: PointerEvent): void => {
      const plot = this.#drawn?.plot;
      if (!plot) return;
      const [left] = pointerWithin(event, plot.over);
      if (left < 0 || left > plot.over.clientWidth) hide();
      else plot.setCursor({ left, top: 1 });
    };
    this.surface.addEventListener("pointerdown", follow);
    this.surface.addEventListener("pointermove", follow);
    this.surface.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && hide());
    this.surface.addEventListener("blur", hide);
  }

  draw(spec: ChartSpec, width: number, theme: Theme): void {
    const styles = spec.lines.map((line) => [lineColour(line, theme), line.dash]);
    const layout = JSON.stringify([width, theme, axisLabel(spec.x), axisLabel(spec.y), styles, !spec.strip]);
    const tables = spec.lines.map(({ x, y }) => [Array.from(x), Array.from(y, (v) => (Number.isFinite(v) ? v : null))]);
    const data = tables.length > 0 ? uPlot.join(tables as uPlot.AlignedData[]) : ([[]] as uPlot.AlignedData);
    if (this.#drawn?.layout === layout) {
      this.#drawn.spec = spec;
      return this.#drawn.plot.setData(data);
    }
    const left = this.#drawn?.plot.cursor.left ?? -1;
    this.close();
    const plot = new uPlot(this.#options(spec, width, theme), data, this.surface);
    this.#drawn = { plot, layout, spec, theme };
    // uPlot lays itself out in a microtask. The probe stays where it was put.
    if (left >= 0) queueMicrotask(() => plot.setCursor({ left, top: 1 }));
  }

  caption(): unknown {
    if (!this.#drawn) return undefined;
    const [{ spec, theme }, at] = [this.#drawn, this.#probe];
    const entry = (line: Line): unknown => {
      const value = at === undefined ? "" : html` <b>${figure(valueAt(line, at))}</b>`;
      return html`<span>${swatch(line, theme)}${line.label}${value}</span>`;
    };
    const place = at === undefined ? "" : html`<span>at <b>${figure(at)}</b> ${spec.x.unit}</span>`;
    return [spec.lines.map(entry), place];
  }

  close(): void {
    this.#drawn?.plot.destroy();
  }

  #moveProbe(steps: number): void {
    const plot = this.#drawn?.plot;
    const width = plot?.over.clientWidth ?? 0;
    const left = Math.max(0, plot?.cursor.left ?? 0) + (steps * width) / 50;
    plot?.setCursor({ left: Math.min(width, Math.max(0, left)), top: 1 });
  }

  #options(first: ChartSpec, width: number, theme: Theme): uPlot.Options {
    const spec = (): ChartSpec => this.#drawn?.spec ?? first;
    const axis = (of: Axis, size: number, space: number): uPlot.Axis => ({
      label: axisLabel(of),
      labelFont: FONT,
      labelSize: 18,
      font: FONT,
      size,
      space,
      gap: 3,
      stroke: theme.ink,
      grid: { stroke: theme.grid, width: 1 },
      ticks: { stroke: theme.muted, width: 1, size: 4 },
      values: (_, ticks) => ticks.map((tick) => figure(tick, 6)),
    });
    const series = (line: Line, index: number): uPlot.Series => ({
      stroke: lineColour(line, theme),
      // The first is widest, so that it shows under another that agrees with it.
      width: line.dash ? 1.8 : index === 0 ? 3 : 2,
      pxAlign: false,
      dash: DASHES[Number(line.dash)]?.map((length) => length * uPlot.pxRatio),
      spanGaps: true,
      points: { show: line.dash === "points", size: 6, width: 1.5, fill: theme.paper },
      ...(line.dash === "points" && { paths: () => null }),
    });
    const drawStrip = ({ ctx, bbox }: uPlot): void => {
      const { strip } = spec();
      if (!strip) return;
      ctx.imageSmoothingEnabled = false;
      const sample = graded(picture(strip.scale, strip.shares.length, strip.shares), [strip.edges]);
      ctx.drawImage(sample, bbox.left, 2 * uPlot.pxRatio, bbox.width, STRIP_HEIGHT * uPlot.pxRatio);
    };
    const drawBands = (plot: uPlot): void => {
      const { ctx, bbox } = plot;
      const within = (value: number): number =>
        Math.max(bbox.top, Math.min(bbox.top + bbox.height, plot.valToPos(value, "y", true)));
      for (const { x, low, high, colour } of spec().bands ?? []) {
        const outline = new Path2D();
        high.forEach((value, k) => outline.lineTo(plot.valToPos(x[k], "x", true), within(value)));
        low
          .toReversed()
          .forEach((value, k) => outline.lineTo(plot.valToPos(x[low.length - 1 - k], "x", true), within(value)));
        ctx.fillStyle = `${lineColour({ colour }, theme)}33`;
        // oxlint-disable-next-line no-array-fill-with-reference-type -- It is a canvas.
        ctx.fill(outline);
      }
    };
    const follow = (plot: uPlot): void => {
      const left = plot.cursor.left ?? -1;
      const probe = left < 0 ? undefined : plot.posToVal(left, "x");
      if (probe !== this.#probe) this.#probed();
      this.#probe = probe;
    };
    return {
      width,
      height: Math.round(Math.min(310, 130 + 0.36 * width)),
      padding: [first.strip ? STRIP_HEIGHT + 12 : 10, 14, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: { x: { time: false, range: () => spec().x.range }, y: { range: () => spec().y.range } },
      axes: [axis(first.x, 24, 55), axis(first.y, 44, 34)],
      series: [{}, ...first.lines.map(series)],
      hooks: { draw: [drawStrip, drawBands], setCursor: [follow] },
    };
  }
}
