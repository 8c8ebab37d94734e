export type ScaleName = "saturation" | "pressure" | "rock";

/** Evenly spaced colours of viridis, magma and cividis, which are perceptually uniform. `build.js` samples them. */
declare const SCALE_STOPS: Record<ScaleName, number[][]>;

export interface Theme {
  paper: string;
  ink: string;
  muted: string;
  grid: string;
  /** The first four are after Okabe and Ito, and stay apart for the colour-blind. */
  series: string[];
}

const LIGHT: Theme = {
  paper: "#ffffff",
  ink: "#1d2733",
  muted: "#7b8794",
  grid: "#e8ecf0",
  series: ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#882255", "#999933", "#332288", "#e69f00", "#56b4e9"],
};
const DARK: Theme = {
  paper: "#171d25",
  ink: "#e6ebf1",
  muted: "#8b97a5",
  grid: "#29323d",
  series: ["#56b4e9", "#ff9147", "#2fcf9f", "#e79cc6", "#f0d442", "#9d8cff", "#ff6f7d", "#b5c95a", "#c9a27e"],
};

export const FONT = "12px system-ui, sans-serif";

/** Whichever of light and dark the styles have settled on for an element. */
export function themeOf(element: Element): Theme {
  return Number(getComputedStyle(element).color.match(/\d+/)) > 128 ? DARK : LIGHT;
}

/** Red, green and blue, a share of the way along a scale. */
export function colourAt(scale: ScaleName, share: number): number[] {
  const stops = SCALE_STOPS[scale];
  const at = share * (stops.length - 1);
  const [below, above] = [stops[Math.floor(at)], stops[Math.ceil(at)]];
  return below.map((channel, k) => channel + (at % 1) * (above[k] - channel));
}

const GRADED_PIXELS = 1000;
const tables = new Map<ScaleName, number[][]>();

/** A small picture of values from 0 to 1, given from the bottom row up. NaN is transparent. */
export function picture(scale: ScaleName, width: number, shares: ArrayLike<number>): HTMLCanvasElement {
  const table = tables.get(scale) ?? Array.from({ length: 256 }, (_, k) => [...colourAt(scale, k / 255), 255]);
  tables.set(scale, table);
  const height = shares.length / width;
  const image = new ImageData(width, height);
  for (let k = 0; k < shares.length; k++) {
    const colour = table[Math.round(255 * Math.min(1, Math.max(0, shares[k])))];
    if (colour) image.data.set(colour, 4 * ((height - 1 - Math.floor(k / width)) * width + (k % width)));
  }
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/** A picture whose columns and rows are moved to these edges, which are shares from the left and from the bottom. */
export function graded(source: HTMLCanvasElement, edges: number[][]): HTMLCanvasElement {
  return edges.reduce((image, shares, axis) => {
    const count = shares.length - 1;
    if (shares.every((share, k) => Math.abs(share * count - k) < 1e-6)) return image;
    const length = Math.max(GRADED_PIXELS, count);
    const canvas = Object.assign(
      document.createElement("canvas"),
      axis ? { width: image.width, height: length } : { width: length, height: image.height },
    );
    const pen = Object.assign(canvas.getContext("2d") ?? {}, {
      imageSmoothingEnabled: false,
    }) as CanvasRenderingContext2D;
    for (let k = 0; k < count; k++) {
      const [from, to] = [shares[k], shares[k + 1]].map((share) => Math.round(share * length));
      if (axis) pen.drawImage(image, 0, count - 1 - k, image.width, 1, 0, length - to, image.width, to - from);
      else pen.drawImage(image, k, 0, 1, image.height, from, 0, to - from, image.height);
    }
    return canvas;
  }, source);
}
