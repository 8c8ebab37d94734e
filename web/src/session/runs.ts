/** The runs on show, each labelled by what sets it apart. */

import type * as Authoring from "../authoring/index.ts";
import type { Run } from "../figures/scene.ts";
import { FILES } from "../files.ts";
import { duration } from "../format.ts";
import { lazily } from "../load.ts";
import { valuesOf } from "../toml.ts";
import type { Recording } from "./recording.ts";
import type { Session } from "./session.ts";
import { shown } from "./stops.ts";

export const authoring: (ready: () => void) => typeof Authoring | "absent" | undefined = lazily(FILES.authoring);

/** `ready` is called if better labels come later. */
export function runsOf({ lesson, companions, draft, pinned }: Session, recording: Recording, ready: () => void): Run[] {
  const pins = draft?.pins ?? [];
  const module = pins.length > 0 ? authoring(ready) : undefined;
  const cases = [{ text: recording.order.text, sliders: recording.sliders }, ...pins].map(({ text, sliders }) => ({
    table: valuesOf(text) ?? {},
    sliders: sliders.map((slider) => ({
      keys: [slider.key, ...slider.also],
      words: `${slider.label} ${shown(slider)}`,
    })),
  }));
  const [own = "", ...others] = typeof module === "object" ? module.labels(cases) : [];
  const ofPins = pins.flatMap((pin, k): Run[] => {
    const [label, run] = [others[k] ?? "", pinned.get(pin)];
    // The same case can differ only in its moment.
    const isTwin = label === own || others.some((other, j) => j !== k && other === label);
    const differences = [label, isTwin ? `at ${duration(pin.time)}` : ""].filter(Boolean);
    return run
      ? [{ label: `pinned: ${differences.join(", ")}`, recording: run, pin, heldAt: isTwin ? pin.time : undefined }]
      : [];
  });
  return [
    { label: [lesson.label, own].filter(Boolean).join(", ") || "simulated", recording },
    ...companions,
    ...ofPins,
  ];
}
