// Moving the cursor and the viewport through the record.

/** @import { State } from "./state.js" */
/** @import { Episode, Item, Place } from "../shared/types.js" */

import { SQUARE_PX } from "../shared/strip.js";
import { say } from "./tasks.js";

/**
 * Select the nearest beat within `reach` samples, or else put the cursor there.
 * @param {State} state
 * @param {number} sample
 * @param {number} reach
 */
export async function selectAt(state, sample, reach) {
  if (!state.selection?.open) state.selection = null;
  state.setCursor(await state.get("place", { sample, reach }));
}

/**
 * Select the episode of a finding that is nearest to a place.
 * @param {State} state
 * @param {string} name
 * @param {number} sample
 */
export async function selectEpisode(state, name, sample) {
  state.episode = await state.get("episode", { name, sample });
  state.announce("draw");
}

/** @param {State} state */
export function selectedEpisode({ episode }) {
  if (!episode) throw new Error("Select an episode first: click its name, or press D or J.");
  return episode;
}

/**
 * Mark the span from the cursor to a place.
 * @param {State} state
 * @param {number} sample
 */
export function markFromCursor(state, sample) {
  if (!state.cursor) throw new Error("Click at one end of the span, then Shift-click the other.");
  state.selection = { from: state.cursor.sample, to: sample, open: false };
  state.announce("draw");
}

/**
 * Go to the next (+1) or previous (-1) thing that needs a look.
 * @param {State} state
 * @param {number} direction
 */
export async function review(state, direction) {
  const { reviewed } = state;
  const place = await (reviewed === "beats"
    ? step(state, "doubt", direction)
    : step(state, "review", direction, reviewed));
  if (place) state.reviewed = place.episode ?? "beats";
  if (place && !place.episode && reviewed && reviewed !== "beats") {
    say("No further episode is only possible. Now the doubtful beats.");
  }
}

/**
 * @param {State} state
 * @param {number} direction
 */
export function stepToFinding(state, direction) {
  const { episode, cursor } = state;
  return step(state, "finding", direction, episode?.start === cursor?.sample ? episode : null);
}

/**
 * Go to the next (+1) or previous (-1) `beat`, `finding`, `label:V`, `family:3` and so on.
 * @param {State} state
 * @param {string} target
 * @param {number} direction
 * @param {Episode | null} [current] The episode to go on from, if not from the cursor.
 */
export async function step(state, target, direction, current) {
  const { view, cursor } = state;
  const edge = direction > 0 ? Math.ceil(view.start) - 1 : Math.ceil(view.end);
  const inSight = cursor && view.contains(cursor.sample);
  const from = inSight ? cursor.sample : edge;
  const named = current ? { name: current.name, start: current.start, end: current.end } : null;
  /** @type {Place | null} */
  const place = await state.get("step", { target, from, direction, ...named });
  if (!place) {
    say(target === "beat" ? "There is no further beat." : "There are none.");
    return null;
  }
  const isInTime = target === "finding" || !(current || place.episode);
  if (isInTime && (place.sample - from) * direction < (place.episode ? 0 : 1)) {
    say(direction > 0 ? "Went on from the start." : "Went on from the end.");
  }
  if (!state.selection?.open) state.selection = null;
  if (target !== "beat") state.episode = place.episode ?? null;
  state.setCursor(place);
  if (target !== "beat") view.frame(place.sample, place.episode?.end ?? place.sample);
  else if (!view.shows(place.sample)) view.centre(place.sample);
  await state.moved();
  return place;
}

/**
 * Go to the start (-1) or the end (+1) of the selected episode.
 * @param {State} state
 * @param {number} direction
 */
export function showEdge(state, direction) {
  const sample = selectedEpisode(state)[direction < 0 ? "start" : "end"];
  return showItem(state, { start: sample, end: sample });
}

/**
 * Move the cursor off the beats, by one small square.
 * @param {State} state
 * @param {number} direction
 */
export async function nudgeCursor(state, direction) {
  const { view } = state;
  const smallSquare = Math.max(((SQUARE_PX / 5) * view.length) / view.rows / view.widthPx, 1);
  const wanted = Math.round((state.cursor?.sample ?? view.middle) + direction * smallSquare);
  const sample = Math.max(Math.min(wanted, view.samples - 1), 0);
  state.setCursor({ sample });
  if (view.shows(sample)) return;
  view.centre(sample);
  await state.moved();
}

/**
 * @param {State} state
 * @param {Pick<Item, "start" | "end">} item
 */
export async function showItem(state, { start, end }) {
  const isDisagreement = state.overview.kind === "comparison" && end - start < state.view.fs;
  const marked = isDisagreement ? Math.round((start + end) / 2) : start;
  state.view.frame(start, end);
  await Promise.all([state.moved(), selectAt(state, marked, 0)]);
}

/**
 * @param {State} state
 * @param {string} text A time as the user typed it.
 */
export async function goToTime(state, text) {
  const { clock, view } = state;
  const sample = clock.parse(text.trim(), view.middle, view.samples);
  if (Number.isNaN(sample)) {
    throw new Error(`Give a time such as ${clock.text(view.middle)}, seconds, or #sample.`);
  }
  if (sample < 0 || sample > view.samples) {
    throw new Error(`The record runs from ${clock.text(0)} to ${clock.text(view.samples)}.`);
  }
  await showItem(state, { start: sample, end: sample });
}

/**
 * What a zoom keeps in place: the cursor if it is in sight.
 * @param {State} state
 */
export function zoomAnchor({ cursor, view }) {
  return cursor && view.contains(cursor.sample) ? cursor.sample : view.middle;
}
