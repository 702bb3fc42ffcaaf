// Corrections. The server has each one on disk before it answers.

/** @import { State } from "./state.js" */
/** @import { Overview, Place } from "../shared/types.js" */

import { saySaved } from "./tasks.js";

/**
 * @param {State} state
 * @param {{action: string} & Record<string, unknown>} request
 */
export async function edit(state, request) {
  /** @type {{overview: Overview, place: Place | null, message: string}} */
  const { overview, place, message } = await state.post("edit", request);
  const [newest] = request.action === "undo" ? [] : overview.editing.recent;
  saySaved(message, newest && request.action !== "comment" ? state.clock.text(newest.sample) : "");
  state.selection = null;
  if (request.action === "undo" || request.action === "redo") state.episode = null;
  const { cursor } = state;
  state.setCursor(
    place ?? (cursor && (await state.get("place", { sample: cursor.sample, reach: 0 }))),
  );
  if (place && !state.view.shows(place.sample)) {
    state.view.centre(place.sample);
    state.announce("move");
  }
  await state.setOverview(overview);
}

/**
 * Label or delete the beats of the marked span, or else the selected one.
 * @param {State} state
 * @param {{action: "label" | "delete", label?: string}} request
 */
export function editBeats(state, request) {
  return edit(state, { ...request, ...(state.span ?? { sample: selectedBeat(state).sample }) });
}

/**
 * @param {State} state
 * @param {number} sample
 * @param {boolean} snap Whether to take the nearest peak of the signal instead.
 */
export function addBeat(state, sample, snap) {
  return edit(state, { action: "add", sample, ...snapping(state, snap) });
}

/**
 * @param {State} state
 * @param {number} sample
 * @param {number} to
 * @param {boolean} snap
 */
export function moveBeat(state, sample, to, snap) {
  return edit(state, { action: "move", sample, to, ...snapping(state, snap) });
}

/** @param {State} state */
export function selectedBeat({ cursor }) {
  if (!cursor?.beat) throw new Error("Select a beat first: click it, or press an arrow key.");
  return { sample: cursor.sample, ...cursor.beat };
}

/** @param {State} state */
export function selectedFamily(state) {
  const { family } = selectedBeat(state);
  if (family === null) throw new Error("This beat belongs to no shape family.");
  return family;
}

/**
 * @param {State} state
 * @param {string} label
 */
export function labelFamily(state, label) {
  const [{ sample }, family] = [selectedBeat(state), selectedFamily(state)];
  return edit(state, { action: "label_family", sample, family, label });
}

/**
 * Peaks are sought in the analysed lead if it is shown.
 * @param {State} state
 * @param {boolean} snap
 */
function snapping({ shown, signals }, snap) {
  const lead = shown.find((each) => signals.leads[each].analysed) ?? shown.at(0);
  return snap && lead !== undefined ? { snap_lead: lead } : {};
}
