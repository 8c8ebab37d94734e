/** The lesson's form and the labels of pins. It is a download of its own, so it may share no state with the element's script. */

export { labels } from "./differences.ts";
export { form } from "./form.ts";
