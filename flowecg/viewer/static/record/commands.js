// Everything that a key or a button does. The help is made from the same list.

/** @import { Ecg } from "./ecg.js" */
/** @import { State } from "./state.js" */

import { CLASSES } from "../shared/colours.js";
import { byId, byIdAs } from "../shared/dom.js";
import { gainsFor, STANDARD_SQUARE_S } from "../shared/strip.js";
import {
  addBeat,
  edit,
  editBeats,
  labelFamily,
  moveBeat,
  selectedBeat,
  selectedFamily,
} from "./editing.js";
import * as episodes from "./episodes.js";
import { showGallery } from "./gallery.js";
import { nudgeCursor, review, showEdge, step, stepToFinding, zoomAnchor } from "./navigation.js";
import { openReport, rerun } from "./rerun.js";
import { chooseStrip, drawSegment, judgeSpan, writeComment } from "./spans.js";

/**
 * @typedef {object} Command
 * @property {string} help
 * @property {Record<string, () => unknown>} keys A button names one of these as `data-key`.
 * @property {Record<string, string>} [aliases] Further keys that act as one of `keys`.
 */

const ROW_COUNTS = [1, 2, 4, 6];

/**
 * @param {State} state
 * @param {Ecg} ecg
 * @returns {Record<string, Command[]>} By heading.
 */
export function commandsFor(state, ecg) {
  const commands = { Move: moving(state), Show: showing(state, ecg) };
  if (state.overview.kind !== "result") return commands;
  return {
    ...commands,
    Beats: correcting(state),
    "Episodes and spans": judging(state),
    Finish: finishing(state),
  };
}

/**
 * @param {string} help
 * @param {[string, string]} keys For the directions -1 and +1.
 * @param {(direction: number) => unknown} run
 * @param {Command["aliases"]} [aliases]
 * @returns {Command}
 */
function pair(help, [back, forth], run, aliases) {
  return { help, keys: { [back]: () => run(-1), [forth]: () => run(1) }, aliases };
}

/** @param {State} state */
function moving(state) {
  const { view } = state;
  const doubt =
    state.overview.kind === "result" ? "possible episode, then doubtful beat" : "disagreement";
  const scroll = (/** @type {number} */ by) => {
    view.moveTo(view.start + by);
    return state.moved();
  };
  return [
    pair(`Previous, next ${doubt}`, ["Shift+D", "D"], (to) => review(state, to)),
    pair("Previous, next beat", ["←", "→"], (to) => step(state, "beat", to)),
    pair("Previous, next finding", ["K", "J"], (to) => stepToFinding(state, to)),
    pair("Cursor by a small square", ["Shift+←", "Shift+→"], (to) => nudgeCursor(state, to)),
    pair("Previous, next page", ["Shift+Space", "Space"], (to) => scroll(to * view.length), {
      PageUp: "Shift+Space",
      PageDown: "Space",
    }),
    pair("Start, end of the record", ["Home", "End"], (to) => scroll(to * view.samples)),
    { help: "Go to a time", keys: { G: () => byId("time").focus() } },
  ];
}

/**
 * @param {State} state
 * @param {Ecg} ecg
 * @returns {Command[]}
 */
function showing(state, ecg) {
  const { view } = state;
  const changing = (/** @type {() => unknown} */ change) => () => {
    change();
    return state.moved();
  };
  const zoom = (/** @type {number} */ steps) => changing(() => view.zoom(steps, zoomAnchor(state)));
  const amplify = (/** @type {number} */ direction) => {
    const gains = gainsFor(ecg.unit);
    state.gain = gains[gains.indexOf(ecg.gain) - direction] ?? ecg.gain;
    state.announce("draw");
  };
  const reset = changing(() => {
    state.gain = null;
    const anchor = zoomAnchor(state);
    view.setSpeed(STANDARD_SQUARE_S, anchor);
    view.centre(anchor);
  });
  const wrap = changing(() => {
    view.rows = ROW_COUNTS[(ROW_COUNTS.indexOf(view.rows) + 1) % ROW_COUNTS.length];
    view.setSpeed(view.squareS, view.start);
  });
  const turnLead = (/** @type {number} */ direction) => {
    const count = state.signals.leads.length;
    const next = state.shown[0] + (state.shown.length === 1 ? direction : 0);
    return count && state.showLeads([(next + count) % count]);
  };
  const clear = changing(() =>
    Object.assign(state, { cursor: null, selection: null, episode: null }),
  );
  return [
    { help: "Zoom out, in", keys: { "-": zoom(1), "+": zoom(-1) }, aliases: { "=": "+" } },
    { help: "25 mm/s, the whole record", keys: { 0: reset, 9: zoom(Infinity) } },
    pair("Lower, higher gain", ["↓", "↑"], amplify),
    pair("Previous, next lead alone", ["Shift+L", "L"], turnLead),
    { help: "1, 2, 4 or 6 rows", keys: { W: wrap } },
    {
      help: "Wave marks on or off",
      keys: { M: changing(() => Object.assign(state, { showsWaves: !state.showsWaves })) },
    },
    { help: "Tachograms on or off", keys: { T: () => document.body.classList.toggle("ecg-only") } },
    { help: "Drop the selection", keys: { Escape: clear } },
    { help: "This help", keys: { "?": () => byIdAs("help", HTMLDialogElement).showModal() } },
  ];
}

/**
 * @param {State} state
 * @returns {Command[]}
 */
function correcting(state) {
  const byLabel = (/** @type {string} */ prefix, /** @type {(label: string) => unknown} */ run) =>
    Object.fromEntries(Object.keys(CLASSES).map((label) => [prefix + label, () => run(label)]));
  const add = () => {
    if (!state.cursor) throw new Error("Click where the beat is missing, then add it.");
    return addBeat(state, state.cursor.sample, true);
  };
  const nudge = (/** @type {number} */ direction) => {
    const { sample } = selectedBeat(state);
    return moveBeat(state, sample, sample + direction, false);
  };
  const showFamily = () => {
    const family = selectedFamily(state);
    return showGallery(state, `family:${family}`, `Family ${family}`);
  };
  return [
    {
      help: "Label the beat, or those of the span",
      keys: byLabel("", (label) => editBeats(state, { action: "label", label })),
    },
    {
      help: "Label its shape family",
      keys: byLabel("Shift+", (label) => labelFamily(state, label)),
    },
    { help: "Its family as small strips", keys: { B: showFamily } },
    {
      help: "The doubtful beats as small strips",
      keys: { "Shift+B": () => showGallery(state, "doubt", "Doubtful") },
    },
    { help: "Add a beat at the cursor", keys: { A: add } },
    {
      help: "Delete the beat, or those of the span",
      keys: { Delete: () => editBeats(state, { action: "delete" }) },
      aliases: { Backspace: "Delete" },
    },
    pair("Move the beat by one sample", [",", "."], nudge),
  ];
}

/**
 * @param {State} state
 * @returns {Command[]}
 */
function judging(state) {
  const resize = (/** @type {number} */ direction) =>
    episodes.resizeEpisode(state, direction < 0 ? "start" : "end", state.cursor?.sample);
  return [
    { help: "Confirm the episode", keys: { C: () => episodes.confirmEpisode(state) } },
    { help: "Reject it, or its marked part", keys: { Z: () => episodes.rejectEpisode(state) } },
    { help: "Retype it, or its marked part", keys: { Y: () => episodes.retypeEpisode(state) } },
    pair("Go to its start, end", ["Shift+Home", "Shift+End"], (to) => showEdge(state, to)),
    pair("Move its start, end to the cursor", ["[", "]"], resize, { "(": "[", ")": "]" }),
    { help: "Make the span an episode", keys: { E: () => episodes.addEpisode(state) } },
    { help: "One more of that type", keys: { "Shift+E": () => episodes.repeatEpisode(state) } },
    { help: "Make the span a segment", keys: { I: () => drawSegment(state) } },
    { help: "Exclude it", keys: { X: () => judgeSpan(state, "exclude") } },
    { help: "Declare it usable", keys: { U: () => judgeSpan(state, "usable") } },
  ];
}

/**
 * @param {State} state
 * @returns {Command[]}
 */
function finishing(state) {
  const history = (/** @type {number} */ direction) =>
    edit(state, { action: direction < 0 ? "undo" : "redo" });
  return [
    pair("Undo, redo", ["Ctrl+Z", "Ctrl+Y"], history, { "Ctrl+Shift+Z": "Ctrl+Y" }),
    { help: "Choose a strip for the report", keys: { H: () => chooseStrip(state) } },
    { help: "Write the report's comment", keys: { O: () => writeComment(state) } },
    { help: "Rerun with the edits", keys: { R: () => rerun(state) } },
    { help: "Open the report, after a rerun if due", keys: { "Shift+R": () => openReport(state) } },
  ];
}
