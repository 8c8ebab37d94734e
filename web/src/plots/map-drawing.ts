/** Draws a map with its axes and colour bar. */

import { ticks } from "d3-array";
import { figure } from "../format.ts";
import { FONT, type Theme, graded, picture } from "./colours.ts";
import { type MapSpec, type Range, axisLabel, shareAt } from "./spec.ts";

const MARGIN = { left: 46, right: 14, top: 8, bottom: 88 };
const MAX_HEIGHT = 360;

/** In CSS pixels. */
export interface Box {
  left: number;
  top: number;
  width: number;
  height: number;
}

const span = ([low, high]: Range): number => high - low;
const share = (value: number, range: Range): number => (value - range[0]) / span(range);

/** Where the cells go. They keep their shape, unless the map would be a sliver. */
export function frameOf(spec: MapSpec, canvasWidth: number): Box {
  const aspect = Math.min(6, Math.max(0.3, span(spec.x.range) / span(spec.y.range)));
  const room = Math.max(40, canvasWidth - MARGIN.left - MARGIN.right);
  const width = Math.min(room, (spec.wide ? MAX_HEIGHT : 0.8 * MAX_HEIGHT) * aspect);
  return { left: MARGIN.left + (room - width) / 2, top: MARGIN.top, width, height: width / aspect };
}

/** A place in cells from the bottom left, on the canvas. */
export function placeOf({ edges }: MapSpec, box: Box, [across, up]: Range): Range {
  return [box.left + shareAt(edges[0], across) * box.width, box.top + (1 - shareAt(edges[1], up)) * box.height];
}

/** White within black, which shows on every colour of every scale. */
function drawMarks(pen: CanvasRenderingContext2D, spec: MapSpec, box: Box): void {
  const place = (cells: Range): Range => placeOf(spec, box, cells);
  const within = (at: number, start: number, length: number, margin: number): number =>
    Math.max(start + margin, Math.min(start + length - margin, at));
  pen.save();
  Object.assign(pen, { textAlign: "center", lineJoin: "round", font: `600 ${FONT}` });
  for (const { label, shape, at, segments } of spec.marks) {
    const [path, [x, y], isWell] = [new Path2D(), place(at), shape === "injector" || shape === "producer"];
    for (const [from, to] of segments) {
      path.moveTo(...place(from));
      path.lineTo(...place(to));
    }
    if (isWell) path.arc(x, y, 5, 0, 2 * Math.PI);
    if (isWell) Object.assign(pen, { fillStyle: shape === "injector" ? "#fff" : "#000" }).fill(path);
    const thickness = shape === "edge" ? 2.5 : 1;
    Object.assign(pen, { strokeStyle: "#000", lineWidth: thickness + 2 }).stroke(path);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: thickness }).stroke(path);
    const beside = isWell ? 16 * Math.sign(box.top + box.height / 2 - y || 1) : 0;
    const spot: Range = [
      within(x, box.left, box.width, pen.measureText(label).width / 2 + 6),
      within(y + beside, box.top, box.height, 10),
    ];
    Object.assign(pen, { strokeStyle: "#000", lineWidth: 3 }).strokeText(label, ...spot);
    Object.assign(pen, { fillStyle: "#fff" }).fillText(label, ...spot);
  }
  pen.restore();
}

export function drawMap(canvas: HTMLCanvasElement, spec: MapSpec, width: number, theme: Theme): void {
  const box = frameOf(spec, width);
  const [bottom, height] = [box.top + box.height, Math.ceil(box.top + box.height + MARGIN.bottom)];
  Object.assign(canvas, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = canvas.getContext("2d");
  if (!pen) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: FONT, fillStyle: theme.ink, textBaseline: "middle", imageSmoothingEnabled: false });

  const { colour } = spec;
  const scaled = colour.logarithmic ? Math.log10 : (value: number): number => value;
  const colourRange = colour.range.map(scaled) as Range;
  const shares = spec.values.map((value) => share(scaled(value), colourRange));
  pen.drawImage(
    graded(picture(colour.scale, spec.width, shares), spec.edges),
    box.left,
    box.top,
    box.width,
    box.height,
  );

  drawMarks(pen, spec, box);

  const ruler = (
    left: number,
    length: number,
    y: number,
    marks: [at: number, value: number][],
    label: string,
  ): void => {
    pen.textAlign = "center";
    for (const [at, value] of marks) {
      pen.fillRect(left + at * length - 0.5, y, 1, 4);
      pen.fillText(figure(value, 6), left + at * length, y + 13);
    }
    pen.fillText(label, left + length / 2, y + 29);
  };
  const marks = (range: Range, count: number): Range[] => ticks(...range, count).map((at) => [share(at, range), at]);
  ruler(box.left, box.width, bottom, marks(spec.x.range, Math.max(2, box.width / 75)), axisLabel(spec.x));

  const barWidth = Math.min(260, width - 80);
  const barLeft = box.left + (box.width - barWidth) / 2;
  const ramp = Array.from({ length: 128 }, (_, k) => k / 127);
  pen.drawImage(picture(colour.scale, ramp.length, ramp), barLeft, bottom + 42, barWidth, 9);
  const barMarks = colour.logarithmic
    ? marks(colourRange, 4)
        .filter(([, power]) => power % 1 === 0)
        .map(([at, power]): Range => [at, 10 ** power])
    : marks(colourRange, 4);
  ruler(barLeft, barWidth, bottom + 51, barMarks, axisLabel(colour));

  pen.textAlign = "right";
  for (const [at, value] of marks(spec.y.range, Math.max(2, box.height / 55))) {
    pen.fillRect(box.left - 4, bottom - at * box.height - 0.5, 4, 1);
    pen.fillText(figure(value, 6), box.left - 7, bottom - at * box.height);
  }
  if (spec.guide !== undefined) {
    const x = box.left + share(spec.guide, spec.x.range) * box.width;
    pen.fillStyle = "#000";
    pen.fillRect(x - 1.5, box.top, 3, box.height);
    pen.fillStyle = "#fff";
    pen.fillRect(x - 0.5, box.top, 1, box.height);
  }
  pen.save();
  Object.assign(pen, { textAlign: "center", fillStyle: theme.ink });
  pen.rotate(-Math.PI / 2);
  pen.fillText(axisLabel(spec.y), -(box.top + box.height / 2), box.left - 38);
  pen.restore();
}
