// Edits of episodes: confirm, reject, add, retype and resize.

/** @import { State } from "./state.js" */
/** @import { Episode } from "../shared/types.js" */

import { edit } from "./editing.js";
import { selectEpisode, selectedEpisode } from "./navigation.js";
import { askForChoice } from "./prompt.js";
import { withSpan } from "./spans.js";
import { say } from "./tasks.js";

let lastChosen = "";

/** @param {State} state */
export function confirmEpisode(state) {
  return hold(state, selectedEpisode(state));
}

/** @param {State} state */
export async function rejectEpisode(state) {
  const { name, title, start, end } = markedPart(state);
  await edit(state, { action: "reject", label: name, sample: start, to: end });
  Object.assign(state, { episode: null, selection: { from: start, to: end, open: false } });
  state.announce("draw");
  say(`Rejected ${title}. Its span stays marked: a label's key relabels the beats in it.`);
}

/** @param {State} state */
export function addEpisode(state) {
  return withSpan(state, ({ sample, to }) =>
    chooseType(state, "Type of the new episode", { start: sample, end: to }),
  );
}

/**
 * A further episode of the type that was last chosen, without asking.
 * @param {State} state
 */
export function repeatEpisode(state) {
  if (!lastChosen) return addEpisode(state);
  return withSpan(state, ({ sample, to }) =>
    hold(state, { name: lastChosen, start: sample, end: to }),
  );
}

/** @param {State} state */
export function retypeEpisode(state) {
  const old = markedPart(state);
  chooseType(state, `Change ${old.title} to`, old, old);
}

/**
 * @param {State} state
 * @param {"start" | "end"} edge
 * @param {number | undefined} sample
 */
export function resizeEpisode(state, edge, sample) {
  const old = selectedEpisode(state);
  if (sample === undefined) throw new Error(`Click where the episode should ${edge}.`);
  const resized = { ...old, [edge]: sample };
  if (resized.end <= resized.start) throw new Error("An episode must start before it ends.");
  return hold(state, resized, old);
}

/**
 * The selected episode, or its part in the marked span.
 * @param {State} state
 */
function markedPart(state) {
  const [episode, { span }] = [selectedEpisode(state), state];
  if (!span) return episode;
  const [start, end] = [Math.max(episode.start, span.sample), Math.min(episode.end, span.to)];
  if (end <= start) throw new Error("The marked span lies outside the selected episode.");
  return { ...episode, start, end, title: `a part of ${episode.title}` };
}

/**
 * @param {State} state
 * @param {string} question
 * @param {Pick<Episode, "start" | "end">} span
 * @param {Episode} [replaces]
 */
function chooseType(state, question, span, replaces) {
  askForChoice(question, state.overview.kinds, lastChosen, (name) => {
    lastChosen = name;
    return hold(state, { ...span, name }, replaces);
  });
}

/**
 * Say that a finding holds over a span, and select the episode that this gives.
 * @param {State} state
 * @param {Pick<Episode, "name" | "start" | "end">} episode
 * @param {Episode} [replaces]
 */
async function hold(state, { name, start, end }, replaces) {
  await edit(state, { action: "episode", label: name, sample: start, to: end, replaces });
  await selectEpisode(state, name, Math.round((start + end) / 2));
}
