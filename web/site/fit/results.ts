/** What a fit has found, in words and numbers, and its files. */

import { html } from "lit-html";
import { figure } from "../../src/format.ts";
import { button, save } from "../../src/ui/take-away.ts";
import type { Fitting } from "./fitting.ts";
import type { Result } from "./work.ts";

export function statusLine(result: Result | undefined, fitting: Fitting | undefined): unknown {
  const running = fitting?.isRunning ? fitting : undefined;
  const status = running
    ? running.isStopped
      ? "Stopping"
      : "Fitting"
    : result && (result.isDone ? "Done" : "Stopped");
  const effort = (running ?? result)?.effort;
  return html`<p data-first-optimum=${fitting?.seconds.first ?? ""}>
    <b role="status">${status}</b>${effort && `: ${effort}.`} ${result && `The misfit is ${figure(result.picture.misfit, 4)}.`}
  </p>`;
}

export function findings({
  picture: {
    parameters: [heading, ...rows],
    warnings,
    files,
  },
}: Result): unknown {
  const withCode = (text: string): unknown =>
    text.split("`").map((part, k) => (k % 2 ? html`<code>${part}</code>` : part));
  // A key may break at its dots, and a number nowhere.
  const cell = (text: string, column: number): unknown =>
    html`<td>${column === 0 ? text.split(/(?<=\.)/).map((part) => html`${part}<wbr />`) : text}</td>`;
  return html`${warnings.map((warning) => html`<p class="note"><b>Warning:</b> ${withCode(warning)}.</p>`)}
    <div class="table" tabindex="0" role="group" aria-label="Parameters"><table>
      <tr>${heading.map((name) => html`<th>${name || "remark"}</th>`)}</tr>
      ${rows.map((row) => html`<tr>${row.map(cell)}</tr>`)}
    </table></div>
    <div class="row" role="group" aria-label="Download">
      <span class="hint">Download</span>${files.map(([name, content]) => button(name, () => save(name, content)))}
    </div>`;
}
