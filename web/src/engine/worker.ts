/** The worker, which owns the WebAssembly engine and answers one call at a time. */

import type * as Bindings from "../../generated/engine.js";
import type * as Fitting from "../../generated/fitter.js";
import type * as Readers from "../../generated/readers.js";
import { newMemory } from "./modules.ts";
import type {
  Calls,
  DroppedFile,
  Fault,
  Frame,
  Observations,
  Progress,
  Reply,
  Request,
  Series,
  Setup,
} from "./protocol.ts";

/** Short enough for a pause or a slider to feel immediate. */
const SLICE_MILLISECONDS = 30;
/** Smaller arrays are sooner copied than moved. */
const LEAST_MOVED_BYTES = 32_768;

interface Slot {
  run: Bindings.Run;
  fields: string[];
  /** The phases, if the run's observations are wanted. */
  observed: string[] | undefined;
  steps: number;
}

/** Whichever build was started. */
let bindings: typeof Bindings & typeof Readers & typeof Fitting;
let fitter: Fitting.Fitter | undefined;
const slots = new Map<number, Slot>();

function frame({ run, fields, steps }: Slot): Frame {
  return {
    step: steps,
    time: run.time(),
    fields: Object.fromEntries(fields.map((name) => [name, run.field(name)])),
    exact: run.exact(),
    massError: run.massError(),
  };
}

function observe({ run, observed }: Slot): Observations | undefined {
  const series = (name: string, phase = ""): Series => {
    const pairs = run.series(name, phase);
    return { time: pairs.filter((_, k) => k % 2 === 0), values: pairs.filter((_, k) => k % 2 === 1) };
  };
  const each = (name: string): Series[] => observed?.map((phase) => series(name, phase)) ?? [];
  return (
    observed && {
      injected: series("injected"),
      pressure_drop: series("pressure_drop"),
      recovery: each("recovery"),
      cut: each("cut"),
      production: each("production"),
      mass_produced: each("mass_produced"),
      mean_saturation: each("mean_saturation"),
    }
  );
}

function close(index: number): void {
  slots.get(index)?.run.free();
  slots.delete(index);
}

function reading<T>({ name, bytes, part }: DroppedFile, columns: number[], read: (file: Readers.Dropped) => T): T {
  const file = new bindings.Dropped(name, bytes, part, Uint32Array.from(columns));
  try {
    return read(file);
  } finally {
    file.free();
  }
}

const calls: Calls = {
  columns: (file, cells) => reading(file, [], (open) => open.columns(cells)),
  take: (file, columns, wanted) => reading(file, columns, (open) => open.take(wanted)),
  series: (file, keys) => reading(file, [], (open) => open.series(keys)),

  beginFit(text) {
    fitter?.free();
    fitter = undefined;
    fitter = new bindings.Fitter(text);
  },
  advanceFit: () => ({ isDone: !fitter?.advance(), ...fitter?.progress() }),
  pictureOfFit: () => fitter?.picture(),

  async start(script, module, threads) {
    bindings = await import(script);
    await bindings.default({ module_or_path: module, memory: newMemory(threads > 1) });
    if (threads > 1) await bindings.startThreads(threads);
  },

  lesson: (text, spare) => bindings.lesson(text, spare),

  open(index, text, overrides, isObserved) {
    // Freed first, so that two runs never share the memory meant for one.
    close(index);
    const run = bindings.open(text, overrides);
    const setup: Setup = {
      ...run.setup(),
      voxels: run.voxels(),
      centres: run.centres(),
      permeability: run.field("permeability"),
      equilibrium: run.equilibrium(),
    };
    const slot = { run, fields: setup.fields, observed: isObserved ? setup.phases : undefined, steps: 0 };
    slots.set(index, slot);
    return {
      setup,
      progress: { rows: run.row(), frames: [frame(slot)], summary: run.summary(), observations: observe(slot) },
    };
  },

  advance(index, most, stride): Progress {
    const slot = slots.get(index);
    if (!slot) throw new Error("no case is open");
    const { run } = slot;
    const [deadline, last] = [performance.now() + SLICE_MILLISECONDS, slot.steps + most];
    const rows: number[] = [];
    const frames: Frame[] = [];
    let failure: Fault | undefined;
    while (!run.finished() && slot.steps < last && performance.now() < deadline) {
      try {
        run.step();
      } catch (cause) {
        if (cause instanceof Error) throw cause;
        failure = cause as Fault;
        break;
      }
      rows.push(...run.row());
      slot.steps++;
      if (slot.steps % stride === 0 || slot.steps === last || run.finished()) frames.push(frame(slot));
    }
    // The last good state of a run that fails is the one worth seeing.
    if (failure && frames.at(-1)?.step !== slot.steps) frames.push(frame(slot));
    const progress = {
      rows: Float64Array.from(rows),
      frames,
      summary: run.summary(),
      observations: observe(slot),
      failure,
    };
    if (failure || run.finished()) close(index);
    return progress;
  },
};

/** The large typed arrays within a reply, which move to the page without a copy. */
function buffers(value: unknown): ArrayBuffer[] {
  if (ArrayBuffer.isView(value)) return value.byteLength < LEAST_MOVED_BYTES ? [] : [value.buffer as ArrayBuffer];
  if (Array.isArray(value) && typeof value[0] === "number") return [];
  return typeof value === "object" && value ? Object.values(value).flatMap(buffers) : [];
}

addEventListener("message", async ({ data }: MessageEvent<Request>) => {
  let reply: Reply;
  try {
    reply = { value: await Reflect.apply(calls[data.method], calls, data.parameters) };
  } catch (cause) {
    // The engine reports a case's mistakes as plain objects.
    // Its stack is what a report of the fault needs.
    if (cause instanceof Error) console.error(cause);
    const stopped = (message: string): Fault => ({
      kind: "system",
      message: `the simulator stopped: ${message}`,
      fatal: true,
    });
    reply = { fault: cause instanceof Error ? stopped(cause.message) : (cause as Fault) };
  }
  postMessage(reply, { transfer: buffers(reply) });
});
