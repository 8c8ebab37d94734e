/** How a simulator gets along with the page around it, which may be a deck of slides. */

/** Slides change by their styles, which no observer reports. */
const LOOK_MILLISECONDS = 200;
const SLIDER_KEYS = /^(Arrow|Page|Home$|End$)/;

/** A deck lays the slides beside the present one over the screen, and hides them. */
function isShown(element: Element): boolean {
  const isVisible = element.checkVisibility?.({ opacityProperty: true, visibilityProperty: true }) ?? true;
  return isVisible && !element.closest("section[hidden], section[aria-hidden='true']");
}

/** Calls `seen` once an element can be seen. Gives a function that stops the watch. */
export function whenSeen(element: Element, seen: () => void): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const look = (): void => {
    if (!isShown(element)) return void (timer = setTimeout(look, LOOK_MILLISECONDS));
    stop();
    seen();
  };
  const observer = new IntersectionObserver((entries) => {
    clearTimeout(timer);
    if (entries.at(-1)?.isIntersecting) look();
  });
  const stop = (): void => {
    clearTimeout(timer);
    observer.disconnect();
  };
  observer.observe(element);
  return stop;
}

function usesKey(event: KeyboardEvent): boolean {
  const target = event.target as Element;
  if (target.matches("[type=range]")) return SLIDER_KEYS.test(event.key);
  if (target.matches("button, summary, [type=checkbox]")) return [" ", "Enter"].includes(event.key);
  return event.defaultPrevented || (target.matches("input, select, textarea") && event.key !== "Escape");
}

/** The page sees only the host of a shadow root, so it cannot tell that a key or a drag was for a control within. */
export function keepOwnInput(element: HTMLElement): void {
  for (const type of ["keydown", "keypress", "keyup"] as const) {
    element.addEventListener(type, (event) => usesKey(event) && event.stopPropagation());
  }
  for (const type of ["pointerdown", "touchstart"]) {
    const keep = (event: Event): unknown =>
      (event.target as Element).closest("input, textarea, .surface") && event.stopPropagation();
    element.addEventListener(type, keep, { passive: true });
  }
}
