// One beat with its neighbours, as a small picture.

/** @import { State } from "./state.js" */
/** @import { Gallery } from "../shared/types.js" */

import { decoded } from "../shared/api.js";
import { ACCENT } from "../shared/colours.js";
import { element } from "../shared/dom.js";
import { drawBeats, ROW_PX } from "../shared/marks.js";
import { drawTrace } from "../shared/paper.js";
import { AXIS_PX, laneCentre, SQUARE_PX, Strip } from "../shared/strip.js";

const [WIDTH_PX, HEIGHT_PX] = [150, 108];
const LANE_FILL = 0.6;

/**
 * Every picture of a lead has the same scale.
 * @param {State} state
 * @param {Gallery["strips"][number]} content
 * @param {number} reach The number of samples to each side of the beat.
 * @param {number[]} leads
 */
export function smallStrip({ signals, clock }, { sample, traces, beats }, reach, leads) {
  const scale = Math.max(devicePixelRatio, 1);
  const canvas = element("canvas", { width: WIDTH_PX * scale, height: HEIGHT_PX * scale });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const box = { top: 0, width: WIDTH_PX, height: HEIGHT_PX + AXIS_PX, labelsPx: ROW_PX };
  const strip = new Strip({ start: sample - reach, end: sample + reach }, box, leads.length);
  const middle = new Strip({ start: sample - reach / 3, end: sample + reach / 3 }, box, 1);
  context.scale(scale, scale);
  Object.assign(context, { fillStyle: ACCENT, globalAlpha: 0.08 });
  context.fillRect(WIDTH_PX / 2 - 9, 0, 18, HEIGHT_PX);
  context.globalAlpha = 1;
  for (const trace of traces.map(decoded)) {
    const lead = signals.leads[trace.lead];
    const range = (lead.above + lead.below || 1) / LANE_FILL;
    const centre = laneCentre(middle.part(trace), lead, range, NaN);
    const y = strip.scale(leads.indexOf(trace.lead), centre, (range * SQUARE_PX) / strip.lanePx);
    drawTrace(context, strip, trace, y, clock.fs);
  }
  // The first interval begins outside the picture.
  drawBeats(context, strip, { ...beats, rr_ms: [null, ...beats.rr_ms.slice(1)] }, clock.fs);
  return canvas;
}
