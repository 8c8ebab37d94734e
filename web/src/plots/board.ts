/** The plots on show, each in a figure with its title, legend and summary. */

import { html, render } from "lit-html";
import { repeat } from "lit-html/directives/repeat.js";
import { Chart } from "./chart.ts";
import { FONT, themeOf } from "./colours.ts";
import { type Brush, FieldMap } from "./map.ts";
import { type ChartSpec, type MapSpec, lineColour } from "./spec.ts";

export type AnySpec = ChartSpec | MapSpec;

export class Board {
  readonly element: HTMLElement = Object.assign(document.createElement("div"), { className: "board" });
  readonly #plots = new Map<string, Chart | FieldMap>();
  readonly #changed: () => void;
  #specs: AnySpec[] = [];

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  show(specs: AnySpec[], brush: () => Brush | undefined = () => undefined): void {
    this.#specs = specs;
    for (const [id, plot] of this.#plots) {
      if (specs.some((spec) => spec.id === id)) continue;
      if (plot instanceof Chart) plot.close();
      this.#plots.delete(id);
    }
    // Once to give each surface its width, and again for the captions of what was drawn.
    this.#layOut();
    const [theme, widths] = [themeOf(this.element), specs.map((spec) => this.#plotOf(spec).surface.clientWidth)];
    specs.forEach((spec, k) => {
      const plot = this.#plotOf(spec);
      const marked =
        "marks" in spec && spec.marks.length > 0 ? ` Marked: ${spec.marks.map((mark) => mark.label).join(", ")}.` : "";
      plot.surface.ariaLabel = `${spec.title}. ${spec.summary}${marked} The arrow keys read values.`;
      if (widths[k] === 0) return;
      if (plot instanceof Chart) plot.draw(spec as ChartSpec, widths[k], theme);
      else Object.assign(plot, { brush }).draw(spec as MapSpec, widths[k], theme);
    });
    this.#layOut();
  }

  /** All plots in one picture, under a heading. */
  async toPng(heading: string): Promise<Blob | null> {
    const [theme, scale, line] = [themeOf(this.element), devicePixelRatio, 24];
    const figures = this.#specs.flatMap((spec) => {
      const canvas = this.#plotOf(spec).surface.querySelector("canvas");
      return canvas ? [{ spec, canvas }] : [];
    });
    const sheet = document.createElement("canvas");
    sheet.width = Math.max(0, ...figures.map(({ canvas }) => canvas.width)) + 2 * line * scale;
    const rows = (spec: AnySpec): number => 2 + ("lines" in spec ? spec.lines.length : 0);
    sheet.height = figures.reduce(
      (sum, { spec, canvas }) => sum + canvas.height + rows(spec) * line * scale,
      2 * line * scale,
    );
    const pen = sheet.getContext("2d");
    if (!pen) return null;
    Object.assign(pen, { fillStyle: theme.paper }).fillRect(0, 0, sheet.width, sheet.height);
    pen.scale(scale, scale);
    const write = (text: string, x: number, y: number, fillStyle = theme.ink, font = `bold ${FONT}`): void =>
      Object.assign(pen, { fillStyle, font }).fillText(text, x, y, sheet.width / scale - x);
    write(heading, line, line);
    let y = 2.2 * line;
    for (const { spec, canvas } of figures) {
      write(spec.title, line, y);
      pen.drawImage(canvas, line, y + 8, canvas.width / scale, canvas.height / scale);
      y += canvas.height / scale + line;
      for (const each of "lines" in spec ? spec.lines : []) {
        write(
          `${each.dash === "points" ? "○" : (["——", "– –", "· · ·"][each.dash ?? 0] ?? "– ·")} ${each.label}`,
          line,
          y,
          lineColour(each, theme),
          FONT,
        );
        y += line;
      }
      y += line;
    }
    return new Promise((resolve) => sheet.toBlob(resolve));
  }

  #plotOf(spec: AnySpec): Chart | FieldMap {
    const plot = this.#plots.get(spec.id) ?? new ("lines" in spec ? Chart : FieldMap)(this.#changed);
    this.#plots.set(spec.id, plot);
    return plot;
  }

  #layOut(): void {
    const figure = (spec: AnySpec): unknown => {
      const plot = this.#plotOf(spec);
      // Only a reader who is moving the probe wants to hear each value.
      const live = plot.surface.matches(":focus") ? "polite" : "off";
      return html`<figure class=${spec.wide ? "wide" : ""}>
        <figcaption>${spec.title}</figcaption>
        ${plot.surface}
        <div class="legend" aria-live=${live}>${plot.caption()}</div>
        <p class="summary">${spec.summary}</p>
      </figure>`;
    };
    render(
      repeat(this.#specs, (spec) => spec.id, figure),
      this.element,
    );
  }
}
