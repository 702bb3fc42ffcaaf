// Draws what the analysis found: beats, waves and shaded spans.

/** @import { Strip } from "./strip.js" */
/** @import { BeatRow, Span, Trace, Wave } from "./types.js" */

import * as colours from "./colours.js";
import { capitalised, words } from "./format.js";
import { sharp } from "./paper.js";

const { font, labelColour, SPAN_COLOURS } = colours;
/** The height of one row of beat labels. */
export const ROW_PX = 20;
const LETTERS_APART_PX = 9;
const SHORT_RR_MS = 500;
const INTERVALS_APART_PX = 38;
const BAR_PX = 15;
const NARROWEST_NAMED_PX = 20;
const MOST_NAMED_SPANS = 40;
const PEAK_STEPS = 4;
const SHADE_OPACITY = {
  disagreement: 0.12,
  unusable: 0.2,
  excluded: 0.3,
  finding: 0.06,
  segment: 0.1,
};

/**
 * Whether the beats typically lie far enough apart for a letter each.
 * @param {Strip} strip
 * @param {BeatRow} beats
 * @param {number} fs
 */
export function hasRoom(strip, beats, fs) {
  const intervals = beats.rr_ms.filter((each) => each !== null).sort((a, b) => a - b);
  const shortMs = Math.min(intervals[intervals.length >> 1] ?? SHORT_RR_MS, SHORT_RR_MS);
  return (shortMs * fs) / 1000 / strip.samplesPerPx >= LETTERS_APART_PX;
}

/**
 * A label above each beat, and the interval in ms between two where there is room.
 * @param {CanvasRenderingContext2D} context
 * @param {Strip} strip
 * @param {BeatRow} beats
 * @param {number} fs
 */
export function drawBeats(context, strip, beats, fs) {
  const middle = strip.top + ROW_PX / 2 + 1;
  const roomy = hasRoom(strip, beats, fs);
  Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  beats.sample.forEach((sample, index) => {
    const [x, label, rrMs] = [strip.x(sample), beats.label[index], beats.rr_ms[index]];
    const intervalPx = ((rrMs ?? 0) * fs) / 1000 / strip.samplesPerPx;
    if (x < -ROW_PX || x - intervalPx > strip.width) return;
    if (beats.doubtful[index]) {
      context.fillStyle = colours.DOUBT;
      context.fillRect(x - (roomy ? 8 : 2), strip.top + 2, roomy ? 16 : 4, ROW_PX - 3);
    }
    context.fillStyle = labelColour(label);
    const ordinary = label === "N" || !label;
    if (!roomy) {
      context.fillRect(sharp(x), middle + (ordinary ? 3 : -5), 1, ordinary ? 4 : 12);
      return;
    }
    context.font = font(13, ordinary ? 400 : 700);
    context.fillText(label || "▾", x, middle);
    if (beats.edited[index]) context.fillRect(x - 6, strip.top + ROW_PX - 3, 12, 2);
    if (rrMs && intervalPx >= INTERVALS_APART_PX) {
      Object.assign(context, { font: font(10), fillStyle: colours.SOFT });
      context.fillText(rrMs.toFixed(0), x - intervalPx / 2, middle);
    }
  });
}

/**
 * A tick at the onset and end of each wave, and a dot on its peak.
 * @param {CanvasRenderingContext2D} context
 * @param {Strip} strip
 * @param {Wave} wave
 * @param {Trace} trace
 * @param {(value: number) => number} y
 */
export function drawWave(context, strip, wave, trace, y) {
  context.fillStyle = colours.WAVE_COLOURS[wave.name];
  for (const marks of wave.marks) {
    marks.forEach((sample, index) => {
      if (sample === null) return;
      const height = y(valueAt(trace, sample, index === 1));
      if (!(height > strip.paperTop && height < strip.paperBottom)) return;
      context.beginPath();
      if (index === 1) context.arc(strip.x(sample), height, 2.5, 0, 2 * Math.PI);
      else context.rect(strip.x(sample) - 0.75, height - 6, 1.5, 12);
      context.fill();
    });
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Strip} strip
 * @param {Span[]} spans
 */
export function shadeSpans(context, strip, spans) {
  for (const [kind, opacity] of Object.entries(SHADE_OPACITY)) {
    // One path for a kind, so that spans which overlap are no darker.
    context.beginPath();
    for (const span of spans.filter((each) => each.kind === kind)) {
      const [left, width] = extentOn(strip, span);
      // A segment may last for hours, so it tints the labels' row and leaves the paper clear.
      const above = kind === "segment" && strip.paperTop > strip.top;
      const [top, bottom] = above
        ? [strip.top, strip.paperTop]
        : [strip.paperTop, strip.paperBottom];
      context.rect(left, top, width, bottom - top);
      context.fillStyle = SPAN_COLOURS[span.kind];
    }
    context.globalAlpha = opacity;
    context.fill();
  }
  context.globalAlpha = 1;
}

/** @typedef {{span: Span, left: number, right: number, top: number, bottom: number}} NameBox */

/**
 * A named bar under each span. Bars that would overlap are stacked, as far as there is room.
 * @param {CanvasRenderingContext2D} context
 * @param {Strip} strip
 * @param {Span[]} spans Where there is not room for all, the first are named.
 * @returns {NameBox[]}
 */
export function nameSpans(context, strip, spans) {
  const levels = Math.max(Math.floor((strip.paperBottom - strip.paperTop) / 4 / BAR_PX), 1);
  const bottoms = Array.from({ length: levels }, (_, level) => strip.paperBottom - level * BAR_PX);
  const crowded = spans.length > MOST_NAMED_SPANS;
  /** @type {NameBox[]} */
  const boxes = [];
  Object.assign(context, { font: font(11, 600), textAlign: "left", textBaseline: "bottom" });
  for (const span of spans) {
    const [left, width] = extentOn(strip, span);
    if (!width) continue;
    context.fillStyle = SPAN_COLOURS[span.kind];
    if (
      width < NARROWEST_NAMED_PX ||
      (crowded && width < context.measureText(spanTitle(span)).width)
    ) {
      context.fillRect(left, strip.paperBottom - 2, width, 2);
      continue;
    }
    const title = spanTitle(span);
    const right = left + Math.max(width, context.measureText(title).width + 10);
    const near = boxes.filter((box) => box.left < right && box.right > left);
    const bottom = bottoms.find((each) => near.every((box) => box.bottom !== each));
    if (bottom === undefined) continue;
    context.fillRect(left, bottom - 2, width, 2);
    context.fillText(title, left + 4, bottom - 2);
    boxes.push({ span, left, right, top: bottom - BAR_PX, bottom });
  }
  return boxes;
}

/** @param {Pick<Span, "kind" | "name" | "title">} span */
export function spanTitle({ kind, name, title }) {
  if (title) return capitalised(title);
  if (kind === "segment" || kind === "disagreement") return name;
  return words([kind, name].filter(Boolean).join(": "));
}

/**
 * @param {Strip} strip
 * @param {Span} span
 */
function extentOn(strip, span) {
  if (span.end < strip.start || span.start >= strip.end) return [0, 0];
  const left = Math.max(strip.x(span.start), 0);
  return [left, Math.max(Math.min(strip.x(span.end), strip.width) - left, 1)];
}

/**
 * @param {Trace} trace
 * @param {number} sample
 * @param {boolean} isPeak In an envelope, a peak is the bound that stands out from those nearby.
 */
function valueAt({ start, step, envelope, values }, sample, isPeak) {
  const index = Math.round((sample - start) / step);
  if (!envelope) return values[index];
  const middle = (/** @type {number} */ at) => (values[2 * at] + values[2 * at + 1]) / 2;
  if (!isPeak) return middle(index);
  const pointsUp = 2 * middle(index) > middle(index - PEAK_STEPS) + middle(index + PEAK_STEPS);
  return values[2 * index + Number(pointsUp)];
}
