// Reruns the pipeline with the edits, and sets the summary before beside the one after.

/** @import { State } from "./state.js" */
/** @import { Figures, Overview } from "../shared/types.js" */

import { Unreachable } from "../shared/api.js";
import { byId, byIdAs, element, tableElement } from "../shared/dom.js";
import { selectAt } from "./navigation.js";
import { attempt } from "./tasks.js";

/**
 * A report is never opened without the latest edits.
 * @param {State} state
 */
export function openReport(state) {
  if (!state.overview.report) throw new Error("This pipeline writes no report.");
  return state.overview.editing.pending ? rerun(state) : reportLink(state).click();
}

/** @param {State} state */
function reportLink({ number }) {
  const href = `api/${number}/report`;
  return element("a", { href, target: "_blank", className: "report" }, "Open the report");
}

/** @param {State} state */
export async function rerun(state) {
  const dialog = byIdAs("outcome", HTMLDialogElement);
  const show = (/** @type {string} */ title, /** @type {Node[]} */ ...content) => {
    byId("outcome-title").textContent = title;
    byId("outcome-body").replaceChildren(...content);
    if (!dialog.open) dialog.showModal();
  };
  show("Rerunning with the edits", element("progress"));
  try {
    const { release } = state.overview;
    /** @type {{before: Figures, overview: Overview}} */
    const { before, overview } = await state.post("rerun");
    state.episode = null;
    await state.setOverview(overview);
    attempt(state.followSignals()); // The new wave marks are still being read.
    if (state.cursor) await selectAt(state, state.cursor.sample, 0);
    const upgraded = `The earlier figures are from flowecg ${release}, so not every difference is due to the edits.`;
    const texts = [...(release === overview.release ? [] : [upgraded]), ...overview.warnings];
    const warnings = texts.map((text) => element("p", { className: "warning" }, text));
    const links = overview.report ? [reportLink(state)] : [];
    show("Before and after", ...links, comparison(before, overview.summary), ...warnings);
  } catch (error) {
    if (error instanceof Unreachable) throw error;
    const reason = error instanceof Error ? error.message : String(error);
    show("The rerun failed", element("p", { className: "warning" }, reason));
  }
}

/**
 * @param {Figures} before
 * @param {Figures} after
 */
function comparison(before, after) {
  const rows = Object.keys({ ...after, ...before }).map((name) => [
    name,
    before[name] ?? "",
    after[name] ?? "",
  ]);
  const table = tableElement({ columns: ["", "before", "after"], rows });
  table.className = "figures";
  rows.forEach(([, old, fresh], index) => {
    table.tBodies[0].rows[index].classList.toggle("changed", old !== fresh);
  });
  return table;
}
