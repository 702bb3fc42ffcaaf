// The list of findings, segments and unusable spans, by kind. A row jumps to its place.

/** @import { State } from "./state.js" */
/** @import { Item, Overview } from "../shared/types.js" */

import { SPAN_COLOURS } from "../shared/colours.js";
import { element } from "../shared/dom.js";
import { duration } from "../shared/format.js";
import { spanTitle } from "../shared/marks.js";
import { selectEpisode, showItem } from "./navigation.js";
import { attempt, enqueue } from "./tasks.js";

/** With so few rows in all, every kind starts unfolded. */
const FEW_ROWS = 12;
/** @type {Map<string, boolean>} */
const unfolded = new Map();

/** @param {State} state */
export function findingsPanel(state) {
  const { groups, kind, editing } = state.overview;
  const stale = editing.pending && state.overview.outline ? "Before the latest edits: " : "";
  const outline = stale + (state.overview.outline ?? "");
  if (!groups.length) return [element("p", { className: "hint" }, outline || "None is listed.")];
  const total = groups.reduce((sum, group) => sum + group.count, 0);
  const lists = groups.map((group) =>
    groupList(state, group, total <= FEW_ROWS || groups.length === 1),
  );
  const caution = `${outline} Research flags, not diagnoses.`.trim();
  return kind === "result" ? [...lists, element("p", { className: "hint" }, caution)] : lists;
}

/**
 * @param {State} state
 * @param {Overview["groups"][number]} group
 * @param {boolean} openAtFirst
 */
function groupList(state, group, openAtFirst) {
  const { name, kind, certainty, count } = group;
  const key = `${kind} ${certainty} ${name}`;
  const title = spanTitle(group);
  const summary = element("summary", {}, title, element("span", {}, count.toLocaleString("en")));
  summary.style.borderColor = SPAN_COLOURS[kind];
  const rows = element("div", { className: "rows" });
  const list = element("details", { open: unfolded.get(key) ?? openAtFirst }, summary, rows);
  const more = element("button", { className: "row more", onclick: () => enqueue(extend) }, "More");
  const order = element("button", { className: "row more", onclick: () => enqueue(reorder) });
  const orderTitles = [
    `Show the ${kind === "finding" ? "worst" : "longest"} first`,
    "Show in order of time",
  ];
  let [listed, worstFirst] = [0, false];
  async function extend() {
    /** @type {Item[]} */
    const items = await state.get("items", {
      kind,
      name,
      certainty,
      first: listed,
      order: worstFirst ? "worst" : "time",
    });
    listed += items.length;
    more.remove();
    rows.append(
      ...items.map((item) => itemRow(state, item, group)),
      ...(listed < count ? [more] : []),
    );
  }
  function reorder() {
    [listed, worstFirst] = [0, !worstFirst];
    order.textContent = orderTitles[Number(worstFirst)];
    rows.replaceChildren();
    return extend();
  }
  order.textContent = orderTitles[0];
  if (count > FEW_ROWS && kind !== "disagreement") summary.after(order);
  list.addEventListener("toggle", () => unfolded.set(key, list.open));
  list.addEventListener("toggle", () => attempt(extend()), { once: true });
  return list;
}

/**
 * @param {State} state
 * @param {Item} item
 * @param {Overview["groups"][number]} group
 */
function itemRow(state, item, { kind, name }) {
  const show = async () => {
    state.episode = null;
    await showItem(state, item);
    if (kind === "finding")
      await selectEpisode(state, name, Math.floor((item.start + item.end) / 2));
    // The span is then ready to be declared usable or excluded, or to get another name.
    else if (kind !== "disagreement")
      state.selection = { from: item.start, to: item.end, open: false };
    state.announce("draw");
  };
  const length = kind !== "disagreement" ? duration((item.end - item.start) / state.clock.fs) : "";
  return element(
    "button",
    { className: "row", onclick: () => enqueue(show) },
    element("b", {}, state.clock.text(item.start)),
    element("span", {}, length),
    element("small", {}, item.detail),
  );
}
