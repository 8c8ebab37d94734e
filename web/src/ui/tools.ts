/** What to look at, and the tools that suit a line, a plane or a block. */

import { median } from "d3-array";
import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import type { Setup } from "../engine/protocol.ts";
import { figuresOf, plotsOf } from "../figures/choose.ts";
import { isFlood } from "../figures/flood.ts";
import { cutLayer, isPlane, viewAxes } from "../figures/maps.ts";
import type { Scene } from "../figures/scene.ts";
import { MILLIDARCY, fieldName } from "../format.ts";
import { colourAt } from "../plots/colours.ts";
import type { Brush } from "../plots/map.ts";
import { clearing, isPainted, ownCurves, painting } from "../session/paint.ts";
import { select } from "./select.ts";
import type { Simulator, Tool } from "./simulator.ts";
import { labelledRange } from "./sliders.ts";

const TOOLS: Record<Tool, string> = { read: "Only read", tight: "Paint tight rock", open: "Paint open rock" };

/** The rock's usual permeability, taken before any paint can shift it. */
const usual = new WeakMap<Simulator, number>();

/** Students have it if a question needs it. */
export function hasBrush({ scene, session, shownControls }: Simulator): boolean {
  const isWanted =
    shownControls === "full" ||
    (shownControls === "sliders" && session.lesson.questions.some(([, , needsBrush]) => needsBrush));
  return isWanted && !!scene && isPlane(scene.recording.setup);
}

export function brushOf(simulator: Simulator): Brush | undefined {
  const { scene, tool } = simulator;
  if (!scene || tool === "read" || !hasBrush(simulator)) return undefined;
  const { setup } = scene.recording;
  return {
    colour: `rgb(${colourAt("rock", tool === "tight" ? 0 : 1)})`,
    apply(cells) {
      const values = simulator.values ?? {};
      if (!isPainted(values) || !usual.has(simulator)) usual.set(simulator, median(setup.permeability) || 1e-13);
      const permeability = Math.min(1e-7, (usual.get(simulator) ?? 0) * (tool === "tight" ? 1e-3 : 30));
      const rock = {
        permeability: `${Number((permeability / MILLIDARCY).toPrecision(2))} mD`,
        ...(tool === "open" && ownCurves(values)),
      };
      simulator.edit(painting(values, setup.grid, viewAxes(setup), cells, rock));
      // Nothing else shows where open rock lies.
      if (tool === "open") simulator.change({ plots: [...new Set([...scene.plots, "permeability"])] });
    },
  };
}

export function brushes(simulator: Simulator): unknown {
  const { session, values } = simulator;
  const choice = ([tool, label]: [string, string]): unknown =>
    html`<button type="button" aria-pressed=${simulator.tool === tool} @click=${() => simulator.change({ tool: tool as Tool })}>
      ${label}
    </button>`;
  const clear = (): void => simulator.edit(clearing(values));
  const undo = (): void => simulator.revise((draft) => draft.undo());
  return html`<div class="choices" role="group" aria-label="What dragging on a map does">${Object.entries(TOOLS).map(choice)}</div>
    <button type="button" ?disabled=${!session.draft?.canUndo} @click=${undo}>Undo</button>
    <button type="button" ?disabled=${!isPainted(values)} @click=${clear}>Clear paint</button>
    ${simulator.tool === "read" ? "" : html`<span class="hint">Drag on a map, or hold Space and use the arrows.</span>`}`;
}

export function slicing(simulator: Simulator, scene: Scene): unknown {
  const { setup } = scene.recording;
  if (setup.lineAxis !== undefined || isPlane(setup)) return "";
  const [across, , out] = viewAxes(setup);
  const sliders = [out, across].map((axis, k) => {
    const [count, { index, label }] = [setup.grid.counts[axis], cutLayer(scene, axis)];
    const move = (layer: number): void => simulator.change({ cuts: simulator.cuts.with(axis, (layer + 0.5) / count) });
    return labelledRange(k === 0 ? "Slice along" : "Slice across", label, index, count, move);
  });
  return html`<div class="row">${sliders}</div>`;
}

const suited = new WeakMap<Setup, [name: string, title: string][]>();

/** A box to tick for each plot that the case can have. */
export function plotChoices(scene: Scene, choose: (plots: string[]) => void, plots: string[] = scene.plots): unknown {
  const { setup } = scene.recording;
  const all =
    suited.get(setup) ??
    Object.entries(plotsOf(setup)).flatMap(([name, [title]]): [string, string][] =>
      figuresOf(scene, name).length > 0 ? [[name, title]] : [],
    );
  suited.set(setup, all);
  const box = ([name, title]: [string, string]): unknown => {
    const toggle = (): void =>
      choose(plots.includes(name) ? plots.filter((other) => other !== name) : [...plots, name]);
    return html`<label><input type="checkbox" .checked=${live(plots.includes(name))} @change=${toggle} /> ${title}</label>`;
  };
  return html`<div class="ticks">${all.map(box)}</div>`;
}

export function tools(simulator: Simulator, scene: Scene): unknown {
  const { setup } = scene.recording;
  const { isChoosingPlots } = simulator;
  const show = select("Show", setup.fields.map(fieldName), setup.fields.indexOf(scene.field), (k) =>
    simulator.change({ field: setup.fields[k] }),
  );
  const against = select("Plot the flood against", ["pore volumes injected", "time"], Number(scene.againstTime), (k) =>
    simulator.change({ againstTime: k === 1 }),
  );
  return html`<div class="row">
      ${setup.phases.length > 1 && scene.plots.includes("saturation") ? show : ""}
      <button type="button" aria-expanded=${isChoosingPlots} @click=${() => simulator.change({ isChoosingPlots: !isChoosingPlots })}>Plots</button>
      ${isPlane(setup) ? brushes(simulator) : ""}
    </div>
    ${isChoosingPlots ? html`<div class="panel">${plotChoices(scene, (plots) => simulator.change({ plots }))}${isFlood(setup) ? against : ""}</div>` : ""}`;
}
