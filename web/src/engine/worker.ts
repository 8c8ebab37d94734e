/** The worker, which owns the WebAssembly engine and answers one call at a time. */

import type * as Bindings from "../../generated/engine.js";
import type * as Readers from "../../generated/readers.js";
import type { Summary } from "../result.ts";
import type { Calls, DroppedFile, Fault, Frame, Progress, Reply, Request, Setup } from "./protocol.ts";

/** Short enough for a pause or a slider to feel immediate. */
const SLICE_MILLISECONDS = 30;
/** Of 64 KiB. The first hold an engine's stack and data, and the limit is that which it was linked with. */
const PAGES = { initial: 32, maximum: 16_384 };

interface Slot {
  run: Bindings.Run;
  fields: string[];
  steps: number;
}

/** Whichever build was started. */
let bindings: typeof Bindings & typeof Readers;
const slots = new Map<number, Slot>();

function frame({ run, fields, steps }: Slot): Frame {
  const summary: Summary = run.summary();
  return {
    step: steps,
    time: summary.end_time,
    fields: Object.fromEntries(fields.map((name) => [name, run.field(name)])),
    exact: run.exact(),
    massError: Math.max(...Object.values(summary.mass_error)),
  };
}

function dropped({ name, bytes, part }: DroppedFile, columns: number[]): Readers.Dropped {
  return new bindings.Dropped(name, bytes, part, Uint32Array.from(columns));
}

const calls: Calls = {
  columns: (file, cells) => dropped(file, []).columns(cells),
  take: (file, columns, isCurve, wanted) => dropped(file, columns).take(isCurve, wanted),

  async start(script, module, threads) {
    bindings = await import(script);
    await bindings.default({ module_or_path: module, memory: new WebAssembly.Memory({ ...PAGES, shared: threads > 1 }) });
    if (threads > 1) await bindings.startThreads(threads);
  },

  builtin: (name) => bindings.builtin(name),

  edit(original, edits, keys) {
    const text = edits.reduce((edited, [key, value]) => bindings.edit(edited, key, value), original);
    return { text, values: keys.map((key) => bindings.quantity(text, key)) };
  },

  open(index, text, overrides) {
    // Freed first, so that two runs never share the memory meant for one.
    slots.get(index)?.run.free();
    slots.delete(index);
    const run = bindings.open(text, overrides);
    const arrays = { lesson: run.lesson(), voxels: run.voxels(), permeability: run.field("permeability"), equilibrium: run.equilibrium() };
    const setup: Setup = { ...run.setup(), ...arrays };
    const slot = { run, fields: setup.fields, steps: 0 };
    slots.set(index, slot);
    return { setup, progress: { rows: run.row(), frames: [frame(slot)], summary: run.summary() } };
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
    return { rows: Float64Array.from(rows), frames, summary: run.summary(), failure };
  },
};

/** The typed arrays within a reply, which move to the page without a copy. */
function buffers(value: unknown): ArrayBuffer[] {
  if (ArrayBuffer.isView(value)) return [value.buffer as ArrayBuffer];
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
    const stopped = (message: string): Fault => ({ kind: "system", message: `the simulator stopped: ${message}`, fatal: true });
    reply = { fault: cause instanceof Error ? stopped(cause.message) : (cause as Fault) };
  }
  postMessage(reply, { transfer: buffers(reply) });
});
