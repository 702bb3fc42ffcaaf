// The tabs beside the ECG.

/** @import { State } from "./state.js" */

import { byId, element, tableElement } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { edit } from "./editing.js";
import { findingsPanel } from "./findings.js";
import { showItem } from "./navigation.js";
import { beatsPanel } from "./shapes.js";
import { showTable } from "./tables.js";
import { enqueue } from "./tasks.js";

/** @param {State} state */
export function setUpSidebar(state) {
  const { kind, groups } = state.overview;
  /** @type {Record<string, (state: State) => Node[]>} */
  const panels =
    kind === "result"
      ? { Findings: findingsPanel, Beats: beatsPanel, Summary: summaryPanel, Edits: editsPanel }
      : { Disagreements: findingsPanel, Scores: summaryPanel };
  let current = groups.length || kind !== "result" ? Object.keys(panels)[0] : "Summary";
  const tabs = Object.keys(panels).map((name) =>
    element("button", { role: "tab", onclick: () => show(name) }, name),
  );
  /** @param {string} name */
  function show(name) {
    current = name;
    for (const tab of tabs) tab.ariaSelected = String(tab.textContent === name);
    byId("panel").replaceChildren(...panels[name](state));
  }
  byId("tabs").append(...tabs);
  let listed = "";
  state.addEventListener("overview", () => {
    // The list of findings keeps its place while the user corrects beats along it. A group's length
    // tells when one of its episodes was resized.
    const listing = JSON.stringify([state.overview.groups, state.overview.summary]);
    if (listing !== listed || current !== "Findings") show(current);
    listed = listing;
  });
}

/** @param {State} state */
function summaryPanel(state) {
  const { summary, warnings, tables, editing } = state.overview;
  const rows = Object.entries(summary);
  const figures = Object.assign(tableElement({ columns: [], rows }), { className: "figures" });
  const stale = editing.pending
    ? ["These figures are from before the latest edits. Rerun to update them."]
    : [];
  const links = tables.map((name) =>
    element("button", { onclick: () => enqueue(() => showTable(state, name, 0)) }, name),
  );
  return [
    ...[...stale, ...warnings].map((text) => element("p", { className: "warning" }, text)),
    figures,
    ...(links.length ? [element("h3", {}, "Tables")] : []),
    element("div", { className: "links" }, ...links),
  ];
}

/** @param {State} state */
function editsPanel(state) {
  const { recent, count, refusal, comment } = state.overview.editing;
  const saved = count ? `${counted(count, "edit")} in edits.csv, the newest first.` : "";
  const rows = recent.map(({ text, sample }, age) => {
    const show = () => enqueue(() => showItem(state, { start: sample, end: sample }));
    const undo = () =>
      enqueue(() => edit(state, { action: "undo", step: count - 1 - age, sample }));
    const time = element("b", {}, state.clock.text(sample, 1));
    return element(
      "div",
      { className: "step" },
      element("button", { className: "row", onclick: show }, time, element("span", {}, text)),
      element("button", { title: "Undo this edit alone", onclick: undo }, "×"),
    );
  });
  const hint = refusal || saved || "No edits yet. Each one is saved at once, in edits.csv.";
  const quoted = comment ? [element("blockquote", {}, comment)] : [];
  return [...quoted, element("p", { className: "hint" }, hint), ...rows];
}
