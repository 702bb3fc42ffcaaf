// The beats by class and by shape family. A click goes to the next, or shows them all.

/** @import { State } from "./state.js" */
/** @import { Family } from "../shared/types.js" */

import { CLASSES, labelColour } from "../shared/colours.js";
import { element } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { edit } from "./editing.js";
import { showGallery } from "./gallery.js";
import { step } from "./navigation.js";
import { enqueue } from "./tasks.js";

const THUMBNAIL = { width: 240, height: 120 };

/** @param {State} state */
export function beatsPanel(state) {
  const { label_counts: counts, families } = state.overview;
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  const rows = Object.entries(counts).map(([label, count]) => {
    const name = element(
      "b",
      {},
      Object.hasOwn(CLASSES, label) ? `${label} ${CLASSES[label].name}` : label || "Not labelled",
    );
    name.style.color = labelColour(label);
    const share = `${count.toLocaleString("en")} · ${((100 * count) / total).toFixed(1)}%`;
    const target = `label:${label}`;
    return element(
      "div",
      { className: "step" },
      stepper(state, target, "row", name, element("span", {}, share)),
      opener(state, target, name.textContent ?? "", "Strips"),
    );
  });
  if (!families.length) return rows;
  const cards = families.map((family) => familyCard(state, family));
  return [
    ...rows,
    element("h3", {}, "Shape families"),
    element("div", { className: "families" }, ...cards),
  ];
}

/**
 * @param {State} state
 * @param {string} target
 * @param {string} className
 * @param {...(Node | string)} content
 */
function stepper(state, target, className, ...content) {
  const title = "Go to the next one; with Shift, the previous";
  /** @param {MouseEvent} event */
  const onclick = (event) => enqueue(() => step(state, target, event.shiftKey ? -1 : 1));
  return element("button", { className, title, onclick }, ...content);
}

/**
 * @param {State} state
 * @param {string} target
 * @param {string} heading
 * @param {Node | string} content
 */
function opener(state, target, heading, content) {
  const onclick = () => enqueue(() => showGallery(state, target, heading));
  return element("button", { title: `${heading}: show as small strips`, onclick }, content);
}

/**
 * @param {State} state
 * @param {Family} shape
 */
function familyCard(state, { family, label, count, waveform }) {
  const choice = element(
    "select",
    {
      className: "editor",
      title: "Label the whole family",
      ariaLabel: `Label of family ${family}`,
      onchange: () => {
        const request = { action: "label_family", family, label: choice.value };
        choice.blur();
        enqueue(() => edit(state, request));
      },
    },
    // A family may be mixed, so even its commonest label must be open to choice.
    element("option", { hidden: true }, label),
    ...Object.keys(CLASSES).map((each) => element("option", { value: each }, `All ${each}`)),
  );
  const [target, picture] = [`family:${family}`, thumbnail(waveform, labelColour(label))];
  const shape = opener(state, target, `Family ${family}`, picture);
  shape.className = "shape";
  const caption = stepper(state, target, "caption", `#${family} · ${counted(count, "beat")} ›`);
  return element("div", {}, shape, caption, choice);
}

/**
 * @param {(number | null)[]} waveform From 0 to 1, on one scale for all families.
 * @param {string} colour
 */
function thumbnail(waveform, colour) {
  const canvas = element("canvas", THUMBNAIL);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  waveform.forEach((value, index) => {
    const x = (index / (waveform.length - 1)) * THUMBNAIL.width;
    context.lineTo(x, (0.95 - 0.9 * (value ?? NaN)) * THUMBNAIL.height);
  });
  Object.assign(context, { strokeStyle: colour, lineWidth: 3, lineJoin: "round" }).stroke();
  return canvas;
}
