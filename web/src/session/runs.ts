/** The runs on show, each labelled by what sets it apart. */

import type * as Authoring from "../authoring/index.ts";
import type { Run } from "../figures/scene.ts";
import { FILES } from "../files.ts";
import { duration } from "../format.ts";
import { lazily } from "../load.ts";
import type { Recording } from "./recording.ts";
import type { Session } from "./session.ts";
import { shown } from "./stops.ts";

/** It has the parser of TOML, which both writing a lesson and telling cases apart need. */
export const authoring: (ready: () => void) => typeof Authoring | "absent" | undefined = lazily(FILES.authoring);

/** `ready` is called if better labels come later. */
export function runsOf({ lesson, companions, pins }: Session, recording: Recording, ready: () => void): Run[] {
  const module = pins.length > 0 ? authoring(ready) : undefined;
  const cases = [{ recording, sliders: lesson.sliders }, ...pins].map(({ recording: run, sliders }) => ({
    text: run.order.text,
    names: new Map(sliders.map((slider) => [slider.key, `${slider.label} ${shown(slider)}`])),
  }));
  const [own = "", ...others] = typeof module === "object" ? module.labels(cases) : [];
  const pinned = pins.map(({ recording: run, time }, k): Run => {
    const label = others[k] ?? "";
    // The same case can differ only in its moment.
    const isTwin = label === own || others.some((other, j) => j !== k && other === label);
    const differences = [label, isTwin ? `at ${duration(time)}` : ""].filter(Boolean);
    return { label: `pinned: ${differences.join(", ")}`, recording: run, isPinned: true, heldAt: isTwin ? time : undefined };
  });
  return [{ label: [lesson.label, own].filter(Boolean).join(", ") || "simulated", recording }, ...companions, ...pinned];
}
