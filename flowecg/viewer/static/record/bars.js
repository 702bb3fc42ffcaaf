// The bars around the ECG: the record's name, the tools, and the beat under the cursor.

/** @import { State } from "./state.js" */

import { CLASSES } from "../shared/colours.js";
import { byId, byIdAs, element, showNotices } from "../shared/dom.js";
import { capitalised, counted, duration } from "../shared/format.js";
import { showLeadButtons } from "../shared/leads.js";
import { measurements } from "./calipers.js";
import { goToTime } from "./navigation.js";
import { attempt, enqueue } from "./tasks.js";

/** @param {State} state */
export function setUpBars(state) {
  const { name, kind, listed, fs, samples, start_time: startTime } = state.overview;
  document.title = `${name} · flowecg`;
  document.body.classList.add(kind);
  byId("name").textContent = name;
  byId("back").hidden = !listed;
  const facts = [duration(samples / fs), `${Number(fs.toPrecision(6))} Hz`];
  if (startTime) facts.push(`from ${startTime.slice(0, 19).replace("T", " ")}`);
  byId("facts").textContent = facts.join(" · ");
  for (const id of ["labels", "gallery-labels"]) {
    byId(id).append(...Object.keys(CLASSES).map(labelButton));
  }

  const time = byIdAs("time", HTMLInputElement);
  time.onkeydown = ({ key }) => {
    const text = time.value;
    if (key === "Enter") enqueue(() => goToTime(state, text));
    if (key === "Enter" || key === "Escape") Object.assign(time, { value: "" }).blur();
  };
  state.addEventListener("overview", () => showOverview(state));
  state.addEventListener("leads", () => showSignals(state));
  state.addEventListener("draw", () => showCursor(state));
  state.addEventListener("draw", () => showEpisode(state));
}

/** @param {string} label */
function labelButton(label) {
  const { name, colour } = CLASSES[label];
  const title = `Label as ${name} (${label})`;
  const button = element("button", { title, type: "button", className: "label" }, label);
  button.dataset.key = label;
  button.style.color = colour;
  return button;
}

/** @param {State} state */
function showOverview({ overview, signals }) {
  const { editing, doubtful, kind, notices } = overview;
  showNotices([...new Set([...notices, ...signals.problems])]);
  const possible = overview.groups
    .filter((group) => group.certainty === "possible")
    .reduce((sum, group) => sum + group.count, 0);
  byId("doubtful").textContent =
    kind === "result"
      ? `${possible ? `${possible} possible, ` : ""}${doubtful.toLocaleString("en")} doubtful`
      : counted(doubtful, "disagreement");
  document.body.classList.toggle("no-report", !overview.report);
  byIdAs("undo", HTMLButtonElement).disabled = !editing.can_undo;
  byIdAs("redo", HTMLButtonElement).disabled = !editing.can_redo;
  const rerun = byId("rerun");
  rerun.textContent = editing.pending
    ? `Rerun with ${counted(editing.pending, "change")}`
    : "Rerun";
  rerun.classList.toggle("primary", editing.pending > 0);
  document.body.classList.toggle("read-only", Boolean(editing.refusal));
}

/** @param {State} state */
function showSignals(state) {
  const { leads, done, read_share: share } = state.signals;
  showLeadButtons(leads, state.shown, (shown) => attempt(state.showLeads(shown)));
  byId("reading").textContent = done ? "" : `Reading the signal: ${Math.floor(100 * share)}%`;
  document.body.classList.toggle("no-signal", done && !leads.length);
  showOverview(state);
}

/** @param {State} state */
function showEpisode({ episode, span, clock }) {
  const isApart = span && episode && (span.to <= episode.start || span.sample >= episode.end);
  const shown = isApart ? null : episode;
  byId("spans").classList.toggle("marking", Boolean(span));
  byId("episode-tools").hidden = !shown;
  byId("span-tools").hidden = Boolean(shown && !span);
  const hint = span ? "" : "Shift-drag marks a span. A click on an episode's name selects it.";
  if (!shown) return byId("episode").replaceChildren(element("span", { className: "hint" }, hint));
  const { title, start, end, detail } = shown;
  const when = `${clock.text(start)} to ${clock.text(end)}, ${duration((end - start) / clock.fs)}`;
  const text = [when, detail].filter(Boolean).join(" · ");
  const name = span ? `Part of ${title}` : capitalised(title);
  byId("episode").replaceChildren(element("b", {}, name), span ? "" : ` ${text}`);
  byId("episode").title = text;
}

/** @param {State} state */
function showCursor(state) {
  const { clock, view } = state;
  const [parts, cursor] = [measurements(state), state.span ? null : state.cursor];
  if (cursor) parts.push(clock.text(cursor.sample, 3));
  if (cursor?.beat) {
    const { label, rr_ms: rrMs, family, confidence } = cursor.beat;
    parts.push(Object.hasOwn(CLASSES, label) ? `${label} ${CLASSES[label].name}` : "beat");
    if (rrMs) parts.push(`RR ${Math.round(rrMs)} ms, ${Math.round(60000 / rrMs)} bpm`);
    if (family !== null) parts.push(`family ${family}`);
    if (confidence !== null) parts.push(`confidence ${Math.round(100 * confidence)}%`);
  }
  const text = parts.join(" · ") || "Click a beat, or press ? for the keys.";
  const note = cursor?.note ? [element("mark", {}, cursor.note)] : [];
  byId("place").replaceChildren(...note, text);
  byId("place").title = [cursor?.note, text, cursor && `sample ${cursor.sample}`]
    .filter(Boolean)
    .join(" · ");
  byId("length").textContent = duration(Math.min(view.length, view.samples) / view.fs);
  byId("rows").textContent = counted(view.rows, "row");
}
