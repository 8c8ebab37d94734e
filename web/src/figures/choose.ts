/** Which figures suit a case. */

import type { AnySpec } from "../plots/board.ts";
import { meanSaturations, production } from "./history.ts";
import { fractionalFlow, gradient, profile } from "./line.ts";
import { fieldMap, isPlane, rockMap, viewAxes } from "./maps.ts";
import type { Scene } from "./scene.ts";

export function figures(scene: Scene): AnySpec[] {
  const { setup } = scene.recording;
  const history = setup.phases.length === 1 ? production(scene) : meanSaturations(scene);
  if (setup.lineAxis !== undefined) {
    const second = scene.lesson.showsGradient ? gradient(scene) : fractionalFlow(setup);
    return [profile(scene), second ?? history];
  }
  const axes = viewAxes(setup);
  const [main, rock] = [fieldMap(scene, "field", axes), rockMap(scene, axes)];
  if (!isPlane(setup)) return [main, fieldMap(scene, "section", axes.toReversed()), rock, history];
  const [width, height] = [main.x, main.y].map(({ range }) => range[1] - range[0]);
  const wide = width > 1.5 * height;
  return [{ ...main, wide }, rock, { ...history, wide: !wide }];
}
