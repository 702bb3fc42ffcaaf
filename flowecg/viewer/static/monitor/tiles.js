// The figures beside the moving trace.

/** @import { Clock } from "../shared/clock.js" */
/** @import { Live } from "../shared/types.js" */

import { ACCENT, font, SOFT } from "../shared/colours.js";
import { byId, byIdAs, element, freshContext } from "../shared/dom.js";
import { capitalised, words } from "../shared/format.js";

const TREND_ROUNDING_BPM = 10;
const TREND_LABELS_PX = 24;
let shownAlerts = "";

/**
 * @param {Live} live
 * @param {Clock} clock
 */
export function showTiles(live, clock) {
  const { rate_bpm: rate, quality, panels } = live;
  byId("rate").textContent = rate === null ? "–" : rate.toFixed(0);
  drawTrend(live.trend_bpm);
  const verdict = quality?.usable
    ? "Usable"
    : words(["unusable", quality?.reason].filter(Boolean).join(": "));
  byId("quality").textContent = quality ? verdict : "–";
  byId("quality").className = quality ? (quality.usable ? "good" : "bad") : "";
  byId("panels").replaceChildren(...panels.map(panelSection));
  // Left alone while unchanged, so that a screen reader announces each alert once.
  const alerts = JSON.stringify([live.alerts, live.open_alerts]);
  if (alerts !== shownAlerts) showAlerts(live, clock);
  shownAlerts = alerts;
}

/** @param {Live["panels"][number]} panel */
function panelSection({ heading, columns }) {
  const lists = columns.map((column) =>
    element(
      "div",
      {},
      ...column.map(([text, state]) => element("span", { className: state }, text)),
    ),
  );
  return element(
    "section",
    {},
    element("h3", {}, heading),
    element("div", { className: "columns" }, ...lists),
  );
}

/**
 * @param {Live} live
 * @param {Clock} clock
 */
function showAlerts({ alerts, open_alerts: open }, clock) {
  byId("open").replaceChildren(
    ...open.map(({ start, title, evidence }) => {
      const heading = element("b", {}, capitalised(title));
      return element("p", {}, heading, `since ${clock.text(start)}; ${evidence}`);
    }),
  );
  const lines = (alerts ?? []).toReversed().map(({ start, title, evidence }) => {
    const [began, text] = [element("time", {}, clock.text(start)), `${capitalised(title)} began`];
    return element("p", { title: evidence }, began, text);
  });
  const none = element(
    "span",
    { className: "hint" },
    alerts ? "None so far." : "This pipeline gives none.",
  );
  byId("alerts").replaceChildren(...(lines.length ? lines : [none]));
}

/** @param {(number | null)[]} rates Evenly spaced in time, the newest last. */
function drawTrend(rates) {
  const canvas = byIdAs("trend", HTMLCanvasElement);
  const context = freshContext(canvas);
  const known = rates.filter((rate) => rate !== null);
  if (!known.length) return;
  const low = TREND_ROUNDING_BPM * Math.floor(Math.min(...known) / TREND_ROUNDING_BPM - 0.1);
  const high = TREND_ROUNDING_BPM * Math.ceil(Math.max(...known) / TREND_ROUNDING_BPM + 0.1);
  const { clientWidth: width, clientHeight: height } = canvas;
  for (const [index, rate] of rates.entries()) {
    const x = TREND_LABELS_PX + ((width - TREND_LABELS_PX) * index) / (rates.length - 1);
    const y = (height * (high - (rate ?? NaN))) / (high - low);
    if (rates[index - 1] === null) context.moveTo(x, y);
    context.lineTo(x, y);
  }
  Object.assign(context, { strokeStyle: ACCENT, lineWidth: 1.5, fillStyle: SOFT, font: font(10) });
  context.stroke();
  context.beginPath();
  context.fillText(String(high), 0, 9);
  context.fillText(String(low), 0, height - 1);
}
