/** Course platforms listen for this message, and resize the frame that sent it. */
export function askForHeight(): void {
  if (parent === window) return;
  let asked = 0;
  new ResizeObserver(() => {
    const height = Math.ceil(document.body.getBoundingClientRect().height);
    if (height !== asked && height > 0) parent.postMessage({ subject: "lti.frameResize", height }, "*");
    asked = height;
  }).observe(document.body);
}
