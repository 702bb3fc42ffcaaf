// Edits of a marked span: exclude it, declare it usable, name it, or put it in the report.

/** @import { State } from "./state.js" */

import { capitalised } from "../shared/format.js";
import { edit } from "./editing.js";
import { zoomAnchor } from "./navigation.js";
import { askForText } from "./prompt.js";
import { say } from "./tasks.js";

const STRIP_S = 10;
const LONGEST_STRIP_S = 60;

/**
 * Give the marked span to `use`. Without one, begin one at the cursor.
 * @param {State} state
 * @param {(span: {sample: number, to: number}) => unknown} use
 */
export function withSpan(state, use) {
  const { span, cursor } = state;
  if (span) return use(span);
  if (!cursor) throw new Error("Mark a span first: drag with Shift held.");
  state.selection = { from: cursor.sample, to: cursor.sample, open: true };
  state.announce("draw");
  say("Now move the cursor to the other end, and press the same key again.");
}

/**
 * @param {State} state
 * @param {"exclude" | "usable"} action
 */
export function judgeSpan(state, action) {
  return withSpan(state, (span) => edit(state, { action, ...span }));
}

/** @param {State} state */
export function drawSegment(state) {
  return withSpan(state, (span) =>
    askForText("Name of the segment", "", (label) =>
      edit(state, { action: "segment", label, ...span }),
    ),
  );
}

/**
 * The marked span, or else the seconds around the cursor.
 * @param {State} state
 */
export function chooseStrip(state) {
  const { view, episode } = state;
  const length = Math.round(STRIP_S * view.fs);
  const centred = Math.round(zoomAnchor(state) - length / 2);
  const sample = Math.max(Math.min(centred, view.samples - length), 0);
  const span = state.span ?? { sample, to: sample + length };
  if (span.to - span.sample > LONGEST_STRIP_S * view.fs) {
    throw new Error(`A strip is at most ${LONGEST_STRIP_S} s long. Mark a shorter span.`);
  }
  const meets = episode && episode.start < span.to && episode.end > span.sample;
  askForText("Caption of the strip", meets ? capitalised(episode.title) : "", (label) =>
    edit(state, { action: "strip", label, ...span }),
  );
}

/** @param {State} state */
export function writeComment(state) {
  askForText("Comment for the report", state.overview.editing.comment, (label) =>
    edit(state, { action: "comment", label }),
  );
}
