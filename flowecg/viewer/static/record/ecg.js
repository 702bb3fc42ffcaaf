// The main canvas: the strips of the record, with the cursor and the selection.

/** @import { State } from "./state.js" */
/** @import { NameBox } from "../shared/marks.js" */
/** @import { BeatRow } from "../shared/types.js" */

import { ACCENT, font, labelColour, seriesColour, SOFT, SPAN_COLOURS } from "../shared/colours.js";
import { byId, byIdAs, freshContext } from "../shared/dom.js";
import { drawBeats, hasRoom, ROW_PX } from "../shared/marks.js";
import { scaleText, sharp } from "../shared/paper.js";
import { Sheet } from "../shared/sheet.js";
import { fittingGain, Strip } from "../shared/strip.js";

const SERIES_PX = 16;

export class Ecg {
  canvas = byIdAs("ecg", HTMLCanvasElement);
  /**
   * Where a beat or an episode's end that is being dragged would land.
   * @type {number | null}
   */
  ghost = null;
  /** @type {NameBox[]} */
  names = [];
  #sheet = new Sheet();
  #due = false;

  /** @param {State} state */
  constructor(state) {
    this.state = state;
    state.addEventListener("draw", () => {
      if (!this.#due) requestAnimationFrame(() => this.#draw());
      this.#due = true;
    });
  }

  get strips() {
    const { view, shown, overview } = this.state;
    const [length, height] = [view.length / view.rows, this.canvas.clientHeight / view.rows];
    const labelsPx = Math.max(overview.series.length * SERIES_PX + 2, ROW_PX);
    return Array.from({ length: view.rows }, (_, row) => {
      const start = view.start + row * length;
      const box = { top: row * height, width: view.widthPx, height, labelsPx };
      return new Strip({ start, end: start + length }, box, shown.length);
    });
  }

  get gain() {
    const { gain, shown, signals } = this.state;
    const leads = shown.map((lead) => signals.leads[lead]);
    return gain ?? fittingGain(leads, this.strips[0].lanePx);
  }

  get unit() {
    return this.state.signals.leads[this.state.shown[0]]?.unit ?? "mV";
  }

  #draw() {
    this.#due = false;
    const { clock, shown, signals, stretch, showsWaves, overview, view } = this.state;
    const context = freshContext(this.canvas);
    const settings = { clock, shown, leads: signals.leads, gain: this.gain };
    const strips = this.strips;
    const drawn = showsWaves ? stretch : { ...stretch, waves: [] };
    this.names = strips.flatMap((strip) => this.#sheet.draw(context, strip, drawn, settings));
    for (const strip of strips) {
      this.#drawEpisode(context, strip);
      this.#drawCursor(context, strip);
      if (overview.kind === "comparison") {
        for (const [index, row] of stretch.rows.entries())
          this.#drawSeries(context, strip, row, index);
      } else if (stretch.rows.length) {
        drawBeats(context, strip, stretch.rows[0], clock.fs);
      }
      Object.assign(context, {
        fillStyle: SOFT,
        font: font(16),
        textAlign: "center",
        textBaseline: "middle",
      });
      for (const sample of stretch.deleted) {
        context.fillText("×", strip.x(sample), strip.paperTop + ROW_PX / 2);
      }
    }
    byId("scale").textContent = shown.length
      ? scaleText(strips[0], clock, this.gain, this.unit)
      : signals.done
        ? "no signal"
        : "";
    this.canvas.ariaLabel = `ECG from ${clock.text(view.start)} to ${clock.text(view.end)}`;
    Object.assign(this.canvas.dataset, {
      start: view.start,
      end: view.end,
      traces: stretch.traces.length,
    });
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Strip} strip
   */
  #drawEpisode(context, strip) {
    const { episode } = this.state;
    if (!episode) return;
    const [left, right] = [episode.start, episode.end].map((sample) =>
      Math.max(Math.min(strip.x(sample), strip.width + 4), -4),
    );
    Object.assign(context, { strokeStyle: SPAN_COLOURS.finding, lineWidth: 2 });
    context.strokeRect(
      left,
      strip.paperTop + 1,
      right - left,
      strip.paperBottom - strip.paperTop - 2,
    );
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Strip} strip
   */
  #drawCursor(context, strip) {
    const { cursor, selection } = this.state;
    const band = (/** @type {number} */ left, /** @type {number} */ width, opacity = 1) => {
      Object.assign(context, { fillStyle: ACCENT, globalAlpha: opacity });
      context.fillRect(sharp(left), strip.top, width, strip.paperBottom - strip.top);
      context.globalAlpha = 1;
    };
    if (selection) {
      const [from, to] = [selection.from, selection.to].map((sample) =>
        Math.max(Math.min(strip.x(sample), strip.width + 1), -2),
      );
      band(from, to - from, 0.14);
      band(from, 1);
      band(to, 1);
      for (const level of selection.height?.gain === this.gain ? selection.height.levels : []) {
        if (level > strip.top && level < strip.paperBottom) {
          context.fillRect(Math.min(from, to) - 6, sharp(level), Math.abs(to - from) + 12, 1);
        }
      }
    }
    if (cursor && strip.shows(cursor.sample)) {
      if (cursor.beat) band(strip.x(cursor.sample) - 10, 21, 0.14);
      else band(strip.x(cursor.sample), 1);
    }
    if (this.ghost !== null) band(strip.x(this.ghost) - 1, 2);
  }

  /**
   * One detector's marks in a row of their own, each with a line down to the signal.
   * @param {CanvasRenderingContext2D} context
   * @param {Strip} strip
   * @param {BeatRow} row
   * @param {number} index
   */
  #drawSeries(context, strip, row, index) {
    const middle = strip.top + (index + 0.5) * SERIES_PX + 1;
    const roomy = hasRoom(strip, row, this.state.clock.fs);
    Object.assign(context, { font: font(12, 600), textAlign: "center", textBaseline: "middle" });
    row.sample.forEach((sample, at) => {
      const [x, label] = [strip.x(sample), row.label[at]];
      context.fillStyle = seriesColour(index);
      if (!roomy) {
        context.fillRect(sharp(x), middle - 5, 1, 10);
        return;
      }
      context.globalAlpha = 0.35;
      context.fillRect(sharp(x), strip.paperTop, 1, strip.paperBottom - strip.paperTop);
      context.globalAlpha = 1;
      if (label && label !== "N") context.fillStyle = labelColour(label);
      context.fillText(label || "▼", x, middle);
    });
    const name = this.state.overview.series[index] ?? "";
    Object.assign(context, { font: font(11, 600), textAlign: "left", fillStyle: "#fff" });
    context.fillRect(0, middle - SERIES_PX / 2, context.measureText(name).width + 12, SERIES_PX);
    context.fillStyle = seriesColour(index);
    context.fillText(name, 6, middle);
  }
}
