// RR intervals over time: once around the viewport, and once for the whole record.

/** @import { State } from "./state.js" */
/** @import { Tachogram } from "../shared/types.js" */

import { coalesced } from "../shared/api.js";
import { font, labelColour, SOFT, SPAN_COLOURS } from "../shared/colours.js";
import { byId, freshContext } from "../shared/dom.js";
import { shadeSpans } from "../shared/marks.js";
import { sharp } from "../shared/paper.js";
import { Strip } from "../shared/strip.js";
import { markFromCursor, selectAt } from "./navigation.js";
import { attempt, enqueue } from "./tasks.js";

const NEARBY_S = 300;
const NEARBY_SCREENS = 3;
const LULL_MS = 1000;
const DOT_PX = 2;
const POINT_REACH_PX = 6;
const JOINED_APART_PX = 1.5;
/** These kinds get a bar along the bottom; as shading they would hide the intervals. */
const BARRED = ["finding", "disagreement"];
const RULE = "#e6ebf0";

export class TachogramChart {
  /** @type {Tachogram | null} */
  #points = null;
  #range = { start: 0, end: 0 };
  #dragging = false;
  /** @type {number | null} */
  #markedFrom = null;

  /**
   * @param {State} state
   * @param {"nearby" | "whole"} id
   */
  constructor(state, id) {
    this.state = state;
    this.isWhole = id === "whole";
    this.canvas = /** @type {HTMLCanvasElement} */ (byId(id).querySelector("canvas"));
    this.frame = /** @type {HTMLElement} */ (byId(id).querySelector(".frame"));
    this.marked = /** @type {HTMLElement} */ (byId(id).querySelector(".marked"));
    byId(id).hidden = this.isWhole && state.view.samples <= NEARBY_S * state.view.fs;
    state.addEventListener("move", () => this.#follow());
    state.addEventListener("draw", () => this.#showMarked());
    // A day's chart is slow to make and hardly shows one edit, so it waits for a lull.
    let waiting = 0;
    state.addEventListener("overview", () => {
      clearTimeout(waiting);
      waiting = setTimeout(() => attempt(this.#load()), this.isWhole ? LULL_MS : 0);
    });
    new ResizeObserver(() => this.#follow(true)).observe(this.canvas);
    this.#listen();
  }

  get #strip() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    return new Strip(this.#range, { top: 0, width, height, labelsPx: 0 }, 1);
  }

  /** Keep the viewport in range. The range holds still while it can, so the eye keeps its place. */
  #follow(resized = false) {
    const { view } = this.state;
    const nearby = Math.max(NEARBY_S * view.fs, NEARBY_SCREENS * view.length);
    const length = Math.ceil(this.isWhole ? view.samples : Math.min(nearby, view.samples));
    const { start, end } = this.#range;
    const outside = view.start < start || Math.min(view.end, view.samples) > end;
    if (resized || (!this.#dragging && (outside || length !== end - start))) {
      const first = Math.max(Math.min(view.middle - length / 2, view.samples - length), 0);
      this.#range = { start: Math.round(first), end: Math.round(first) + length };
      attempt(this.#load());
    }
    const strip = this.#strip;
    const width = Math.min(view.length / strip.samplesPerPx, strip.width);
    this.frame.hidden = width >= strip.width - 1;
    Object.assign(this.frame.style, { left: `${strip.x(view.start)}px`, width: `${width}px` });
  }

  /** The marked span, or else the selected episode. */
  #showMarked() {
    const { span, episode } = this.state;
    const [start, end] = span ? [span.sample, span.to] : [episode?.start, episode?.end];
    this.marked.hidden = start === undefined;
    this.marked.classList.toggle("episode", !span);
    if (start === undefined || end === undefined) return;
    const strip = this.#strip;
    const [left, right] = [start, end].map((at) =>
      Math.max(Math.min(strip.x(at), strip.width + 9), -9),
    );
    Object.assign(this.marked.style, { left: `${left}px`, width: `${right - left}px` });
  }

  #load = coalesced(async () => {
    const { width, lanePx } = this.#strip;
    if (!width) return;
    const cells = { columns: Math.ceil(width / DOT_PX), rows: Math.ceil(lanePx / DOT_PX) };
    this.#points = await this.state.get("tachogram", { ...this.#range, ...cells });
    this.#draw();
  });

  /** @param {Tachogram} points */
  #heights({ rr_ms: rrMs, low_ms: low, high_ms: high }) {
    const room = this.#strip.lanePx - 9;
    return rrMs.map((each) => 3 + room * Math.max(Math.min((high - each) / (high - low), 1), 0));
  }

  #draw() {
    if (!this.#points) return;
    const [context, strip] = [freshContext(this.canvas), this.#strip];
    const { sample, label, spans } = this.#points;
    shadeSpans(
      context,
      strip,
      spans.filter((span) => !BARRED.includes(span.kind)),
    );
    for (const span of spans.filter(
      (each) => BARRED.includes(each.kind) || each.kind === "segment",
    )) {
      const top = span.kind === "segment" ? 0 : strip.paperBottom - 3;
      context.fillStyle = SPAN_COLOURS[span.kind];
      context.fillRect(
        strip.x(span.start),
        top,
        Math.max((span.end - span.start) / strip.samplesPerPx, 1),
        3,
      );
    }
    const heights = this.#heights(this.#points);
    const sparse = sample.length * JOINED_APART_PX < strip.width;
    this.#drawTimes(context, strip);
    if (sparse) {
      context.beginPath();
      for (const [index, each] of sample.entries()) context.lineTo(strip.x(each), heights[index]);
      Object.assign(context, { strokeStyle: "#c3ccd6", lineWidth: 1 }).stroke();
    }
    const size = sparse ? DOT_PX + 1 : DOT_PX;
    sample.forEach((each, index) => {
      if (label[index] !== label[index - 1]) context.fillStyle = labelColour(label[index]);
      context.fillRect(
        sharp(strip.x(each) - size / 2),
        sharp(heights[index] - size / 2),
        size,
        size,
      );
    });
    this.#drawScale(context, strip, this.#points);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Strip} strip
   */
  #drawTimes(context, strip) {
    Object.assign(context, { font: font(10), textAlign: "left", textBaseline: "top" });
    for (const tick of this.state.clock.ticks(strip.start, strip.end, 80 * strip.samplesPerPx)) {
      context.fillStyle = RULE;
      context.fillRect(sharp(strip.x(tick.sample)), 0, 1, strip.paperBottom + 5);
      context.fillStyle = SOFT;
      context.fillText(tick.text, strip.x(tick.sample) + 4, strip.paperBottom + 3);
    }
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Strip} strip
   * @param {Tachogram} points
   */
  #drawScale(context, strip, { low_ms: low, high_ms: high }) {
    Object.assign(context, { fillStyle: SOFT, strokeStyle: "#fff", lineWidth: 4 });
    Object.assign(context, { textAlign: "right", lineJoin: "round" });
    for (const [text, top] of /** @type {const} */ ([
      [`RR ${high} ms`, 3],
      [`${low} ms`, strip.paperBottom - 14],
    ])) {
      context.strokeText(text, strip.width - 4, top);
      context.fillText(text, strip.width - 4, top);
    }
  }

  /**
   * The beat whose dot is under the pointer, or else the time there.
   * @param {PointerEvent} event
   */
  #sampleUnder({ offsetX, offsetY }) {
    const strip = this.#strip;
    const heights = this.#points ? this.#heights(this.#points) : [];
    let best = { sample: Math.round(strip.sampleAt(offsetX)), distance: POINT_REACH_PX };
    this.#points?.sample.forEach((sample, index) => {
      const across = Math.abs(strip.x(sample) - offsetX);
      if (across >= best.distance) return;
      const distance = Math.hypot(across, heights[index] - offsetY);
      if (distance < best.distance) best = { sample, distance };
    });
    return best.sample;
  }

  #listen() {
    const { canvas, state } = this;
    canvas.onpointerdown = (event) => {
      const sample = this.#sampleUnder(event);
      canvas.setPointerCapture(event.pointerId);
      this.#markedFrom = event.shiftKey ? sample : null;
      if (event.shiftKey) {
        if (state.cursor) markFromCursor(state, sample);
        return;
      }
      this.#dragging = true;
      state.view.centre(sample);
      const moving = state.moved();
      enqueue(() => Promise.all([moving, selectAt(state, sample, Math.round(state.view.fs))]));
    };
    canvas.onpointermove = (event) => {
      if (this.#markedFrom !== null && event.movementX) {
        const to = Math.max(Math.min(this.#sampleUnder(event), state.view.samples), 0);
        state.selection = { from: this.#markedFrom, to, open: false };
        state.announce("draw");
      }
      if (!this.#dragging) return;
      state.view.centre(this.#strip.sampleAt(event.offsetX));
      attempt(state.moved());
    };
    canvas.onlostpointercapture = () => {
      this.#dragging = false;
      this.#markedFrom = null;
      this.#follow();
    };
  }
}
