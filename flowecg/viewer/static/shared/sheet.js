// Puts the leads of a stretch on a strip, each centred in its lane.

/** @import { Clock } from "./clock.js" */
/** @import { Strip } from "./strip.js" */
/** @import { Lead, Stretch } from "./types.js" */

import { drawWave, nameSpans, shadeSpans } from "./marks.js";
import { drawLeadName, drawPaper, drawTrace } from "./paper.js";
import { laneCentre, SQUARE_PX } from "./strip.js";

/** In a lower lane, wave marks would hide the trace. */
const LOWEST_LANE_FOR_WAVES_PX = 45;

export class Sheet {
  /** @type {Map<string, number>} */
  #centres = new Map();

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Strip} strip
   * @param {Pick<Stretch, "traces" | "waves" | "spans">} stretch
   * @param {{clock: Clock, leads: Lead[], shown: number[], gain: number}} settings
   * @returns Where the names of the spans stand.
   */
  draw(context, strip, stretch, { clock, leads, shown, gain }) {
    drawPaper(context, strip, clock);
    shadeSpans(context, strip, stretch.spans);
    shown.forEach((lead, lane) => {
      const whole = stretch.traces.find((trace) => trace.lead === lead);
      if (!whole) return;
      const [trace, key] = [strip.part(whole), `${lead} ${strip.top}`];
      const range = (strip.lanePx / SQUARE_PX) * gain;
      const centre = laneCentre(trace, leads[lead], range, this.#centres.get(key) ?? NaN);
      this.#centres.set(key, centre);
      const y = strip.scale(lane, centre, gain);
      drawTrace(context, strip, trace, y, clock.fs);
      for (const wave of strip.lanePx < LOWEST_LANE_FOR_WAVES_PX ? [] : stretch.waves) {
        if (wave.lead === lead) drawWave(context, strip, wave, trace, y);
      }
    });
    for (const [lane, lead] of shown.entries())
      drawLeadName(context, strip, lane, leads[lead].name);
    return nameSpans(context, strip, stretch.spans);
  }
}
