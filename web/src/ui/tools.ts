/** What to look at, and the tools that suit a line, a plane or a block. */

import { median } from "d3-array";
import { html } from "lit-html";
import { centres } from "../figures/line.ts";
import { cutLayer, isPlane, viewAxes } from "../figures/maps.ts";
import type { Scene } from "../figures/scene.ts";
import { duration, fieldName } from "../format.ts";
import { colourAt } from "../plots/colours.ts";
import type { Brush } from "../plots/map.ts";
import { isPainted, painted, unpainted } from "../session/paint.ts";
import type { Simulator, Tool } from "./simulator.ts";
import { labelledRange, shownValue } from "./sliders.ts";

const TOOLS: Record<Tool, string> = { tight: "Paint tight rock", open: "Paint open rock", read: "Only read" };

/** The rock's usual permeability, taken before any paint can shift it. */
const usual = new WeakMap<Simulator, number>();

export function brushOf(simulator: Simulator): Brush | undefined {
  const { scene, tool, session, controls } = simulator;
  if (!scene || controls !== "full" || tool === "read" || !isPlane(scene.recording.setup)) return undefined;
  const { setup } = scene.recording;
  return {
    colour: `rgb(${colourAt("rock", tool === "tight" ? 0 : 1)})`,
    apply(cells) {
      if (!isPainted(session.text) || !usual.has(simulator)) usual.set(simulator, median(setup.permeability) || 1e-13);
      const permeability = Math.min(1e-7, (usual.get(simulator) ?? 0) * (tool === "tight" ? 1e-3 : 30));
      simulator.replaceText(painted(session.text, setup.grid, viewAxes(setup), cells, permeability));
    },
  };
}

function pinning(simulator: Simulator, { recording, frame, field, lesson }: Scene): unknown {
  const settings = lesson.sliders.slice(0, 1).flatMap((slider) => {
    const [value] = simulator.session.values;
    return value === undefined ? [] : [shownValue(slider, value)];
  });
  const label = `pinned: ${[...settings, `at ${duration(frame.time)}`].join(", ")}`;
  const pin = simulator.pin ? undefined : { field, label, x: centres(recording.setup), y: frame.fields[field] };
  return html`<button type="button" @click=${() => simulator.change({ pin })}>${pin ? "Pin this curve" : "Unpin"}</button>`;
}

function painting(simulator: Simulator): unknown {
  const { session } = simulator;
  const choice = ([tool, label]: [string, string]): unknown =>
    html`<button type="button" aria-pressed=${simulator.tool === tool} @click=${() => simulator.change({ tool: tool as Tool })}>
      ${label}
    </button>`;
  const clear = (): void => simulator.replaceText(unpainted(session.text));
  return html`<div class="choices" role="group" aria-label="What dragging on a map does">${Object.entries(TOOLS).map(choice)}</div>
    <button type="button" ?disabled=${!isPainted(session.text)} @click=${clear}>Clear paint</button>
    ${simulator.tool === "read" ? "" : html`<span class="hint">Drag on a map, or hold Space and use the arrows.</span>`}`;
}

function slicing(simulator: Simulator, scene: Scene): unknown {
  const { setup } = scene.recording;
  const [across, , out] = viewAxes(setup);
  return [out, across].map((axis, k) => {
    const [count, { index, label }] = [setup.grid.counts[axis], cutLayer(scene, axis)];
    const move = (layer: number): void => simulator.change({ cuts: simulator.cuts.with(axis, (layer + 0.5) / count) });
    return labelledRange(k === 0 ? "Slice along" : "Slice across", label, index, count, move);
  });
}

export function tools(simulator: Simulator, scene: Scene): unknown {
  const { setup } = scene.recording;
  const option = (name: string): unknown => html`<option value=${name} .selected=${name === scene.field}>${fieldName(name)}</option>`;
  const choose = (event: Event): void => simulator.change({ field: (event.target as HTMLSelectElement).value });
  const suited = setup.lineAxis === undefined ? (isPlane(setup) ? painting : slicing) : pinning;
  return html`<div class="row">
    ${setup.phases.length > 1 ? html`<label>Show <select @change=${choose}>${setup.fields.map(option)}</select></label>` : ""}
    ${suited(simulator, scene)}
  </div>`;
}
