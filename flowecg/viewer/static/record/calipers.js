// What the calipers say of the marked span: its time, its amplitude and, over one beat, QTc.

/** @import { State } from "./state.js" */

import { counted, duration } from "../shared/format.js";

const LONGEST_MEASURED_S = 4;
/** A span counts as a QT if its one beat lies in this first part of it. */
const LATEST_R_SHARE = 0.45;
/** As shares of the interval before the beat. A shorter span is a QRS, and a longer one an RR. */
const [SHORTEST_QT_SHARE, LONGEST_QT_SHARE] = [0.4, 0.9];
const SHORTEST_QT_MS = 220;

/** @param {State} state */
export function measurements(state) {
  const { span, clock } = state;
  if (!span) return [];
  const seconds = (span.to - span.sample) / clock.fs;
  if (seconds >= LONGEST_MEASURED_S) {
    return [
      `${clock.text(span.sample, 3)} to ${clock.text(span.to, 3)}, ${duration(seconds)} marked`,
    ];
  }
  const row = state.stretch.rows[0];
  const inside = [...(row?.sample ?? []).entries()].filter(
    ([, sample]) => sample >= span.sample && sample <= span.to,
  );
  const lengthMs = 1000 * seconds;
  const isQt =
    inside.length === 1 && inside[0][1] - span.sample < LATEST_R_SHARE * (span.to - span.sample);
  const qtc = isQt ? correctedQt(lengthMs, row.rr_ms[inside[0][0]]) : [];
  const rate = seconds > 0.1 && !qtc.length ? `, ${Math.round(60 / seconds)} a minute` : "";
  return [
    `Span of ${Math.round(lengthMs)} ms${rate}`,
    ...(inside.length > 1 ? [counted(inside.length, "beat")] : []),
    ...amplitudes(state, span),
    ...qtc,
  ];
}

/**
 * @param {number} qtMs
 * @param {number | null} rrMs
 */
function correctedQt(qtMs, rrMs) {
  if (
    !rrMs ||
    qtMs > LONGEST_QT_SHARE * rrMs ||
    qtMs < Math.min(SHORTEST_QT_MS, SHORTEST_QT_SHARE * rrMs)
  )
    return [];
  const [fridericia, bazett] = [3, 2].map((root) => Math.round(qtMs / (rrMs / 1000) ** (1 / root)));
  return [`QTc ${fridericia} ms Fridericia, ${bazett} ms Bazett`];
}

/**
 * The height that was dragged, and the range of the trace in that lead.
 * @param {State} state
 * @param {{sample: number, to: number}} span
 */
function amplitudes({ selection, shown, signals, stretch }, { sample, to }) {
  const lead = selection?.lead ?? shown[0];
  const trace = stretch.traces.find((each) => each.lead === lead);
  if (!trace) return [];
  const { name, unit } = signals.leads[lead];
  const text = (/** @type {number} */ value) =>
    unit === "mV"
      ? `${value.toFixed(2)} mV`
      : `${Number(value.toPrecision(3))} ${unit === "unknown" ? "(unit unknown)" : unit}`;
  const each = trace.envelope ? 2 : 1;
  const [first, stop] = [
    each * Math.round((sample - trace.start) / trace.step),
    each * (Math.round((to - trace.start) / trace.step) + 1),
  ];
  const isAtHand = first >= 0 && stop <= trace.values.length;
  const range = isAtHand ? peakToPeak(trace.values.subarray(first, stop)) : NaN;
  const parts = [
    ...(selection?.height ? [`height ${text(selection.height.value)}`] : []),
    ...(Number.isNaN(range) ? [] : [`peak to peak ${text(range)}`]),
  ];
  return parts.length ? [`${name}: ${parts.join(", ")}`] : [];
}

/** @param {Float32Array} values NaN if any is. */
function peakToPeak(values) {
  return values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
}
