// The mouse on the ECG: select, scroll, zoom, measure, add or move a beat, resize an episode.

/** @import { Ecg } from "./ecg.js" */
/** @import { State } from "./state.js" */

import { SQUARE_PX } from "../shared/strip.js";
import { addBeat, moveBeat } from "./editing.js";
import { resizeEpisode } from "./episodes.js";
import { markFromCursor, selectAt, selectEpisode } from "./navigation.js";
import { attempt, enqueue } from "./tasks.js";

const BEAT_REACH_PX = 10;
const EDGE_REACH_PX = 5;
const DRAG_FROM_PX = 4;
const WHEEL_STEP_PX = 90;
const WHEEL_LINE_PX = 32;

/**
 * @param {State} state
 * @param {Ecg} ecg
 */
export function listenToPointer(state, ecg) {
  const { canvas } = ecg;

  /** @param {MouseEvent} event */
  function locate(event) {
    const strip = ecg.strips.findLast((each) => each.top <= event.offsetY) ?? ecg.strips[0];
    const exact = Math.round(strip.sampleAt(event.offsetX));
    const sample = Math.max(Math.min(exact, state.view.samples - 1), 0);
    const reach = Math.round(Math.min(BEAT_REACH_PX * strip.samplesPerPx, state.view.fs));
    const distance = (/** @type {number} */ beat) => Math.abs(beat - sample);
    const onLabel = event.offsetY < strip.paperTop && !state.overview.editing.refusal;
    const labels = onLabel ? (state.stretch.rows[0]?.sample ?? []) : [];
    const near = labels.filter((beat) => distance(beat) <= reach);
    const label = near.sort((a, b) => distance(a) - distance(b)).at(0);
    const { offsetX: x, offsetY: y } = event;
    const { episode } = state;
    const edge = /** @type {const} */ (["start", "end"]).find(
      (each) => episode && !onLabel && Math.abs(strip.x(episode[each]) - x) <= EDGE_REACH_PX,
    );
    const named = ecg.names.find(
      (box) => x >= box.left && x < box.right && y >= box.top && y < box.bottom,
    );
    const finding = named?.span.kind === "finding" ? named.span.name : undefined;
    return { strip, sample, reach, label, edge, finding };
  }

  /** @param {PointerEvent} event */
  function hover(event) {
    const { label, edge, finding } = locate(event);
    canvas.style.cursor = label !== undefined || edge ? "ew-resize" : finding ? "pointer" : "";
  }

  /**
   * @param {PointerEvent} down
   * @param {PointerEvent} event
   */
  function measure(down, event) {
    const { strip, sample } = locate(down);
    const [end, levels] = [locate(event), [down.offsetY, event.offsetY]];
    const lane = Math.max(Math.floor((down.offsetY - strip.paperTop) / strip.lanePx), 0);
    const [heightPx, { gain }] = [Math.abs(levels[1] - levels[0]), ecg];
    const hasHeight = heightPx >= 2 && end.strip.top === strip.top;
    const height = hasHeight ? { value: (heightPx * gain) / SQUARE_PX, levels, gain } : undefined;
    // A drag straight up or down measures a height alone.
    const to = end.sample === sample ? sample + 1 : end.sample;
    state.selection = { from: sample, to, open: false, lead: state.shown.at(lane), height };
  }

  canvas.onpointermove = hover;
  canvas.onpointerdown = (down) => {
    if (down.button) return;
    const { strip, sample, reach, label, edge, finding } = locate(down);
    const viewStart = state.view.start;
    let dragging = false;
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (event) => {
      dragging ||= Math.hypot(event.x - down.x, event.y - down.y) >= DRAG_FROM_PX;
      if (!dragging) return;
      const shift = Math.round((event.x - down.x) * strip.samplesPerPx);
      if (down.shiftKey) {
        measure(down, event);
      } else if (edge) {
        ecg.ghost = locate(event).sample;
      } else if (label !== undefined) {
        ecg.ghost = label + shift;
      } else {
        state.view.moveTo(viewStart - shift);
        attempt(state.moved());
      }
      state.announce("draw");
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => {
      const target = ecg.ghost;
      Object.assign(canvas, { onpointermove: hover, onpointerup: null, onpointercancel: null });
      ecg.ghost = null;
      state.announce("draw");
      if (event.type === "pointercancel") return;
      if (target !== null) {
        if (edge) enqueue(() => resizeEpisode(state, edge, target));
        else if (label !== undefined) enqueue(() => moveBeat(state, label, target, !event.altKey));
      } else if (!dragging) {
        if (down.shiftKey) enqueue(() => markFromCursor(state, sample));
        else enqueue(() => selectAt(state, sample, reach));
        if (finding && !down.shiftKey) enqueue(() => selectEpisode(state, finding, sample));
      }
    };
  };
  canvas.ondblclick = (event) => {
    const { sample } = locate(event);
    // Where single beats cannot be told apart, a double click can only mean "look closer".
    enqueue(async () => {
      if (state.view.squareS <= 1) return addBeat(state, sample, !event.altKey);
      state.view.frame(sample, sample);
      await state.moved();
    });
  };

  let turned = 0;
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const { strip, sample } = locate(event);
      const unit = event.deltaMode ? WHEEL_LINE_PX : 1;
      if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        const shiftPx = (event.deltaX || event.deltaY) * unit;
        state.view.moveTo(state.view.start + shiftPx * strip.samplesPerPx);
      } else {
        // A pinch comes as small turns with Ctrl held.
        turned += event.deltaY * unit * (event.ctrlKey ? 5 : 1);
        if (Math.abs(turned) < WHEEL_STEP_PX) return;
        state.view.zoom(Math.sign(turned), sample);
        turned = 0;
      }
      attempt(state.moved());
    },
    { passive: false },
  );
}
