// The colours of everything that is drawn. The classes differ in lightness too.

export const INK = "#16202b";
export const SOFT = "#5b6875";
export const ACCENT = "#0b5cad";
export const DOUBT = "#ffd54a";
export const PAPER = { sheet: "#fffcfa", small: "#fae7e4", large: "#f1bdb8" };
export const WAVE_COLOURS = { P: "#0a8754", QRS: "#1668c9", T: "#9440b8" };
export const SPAN_COLOURS = {
  unusable: "#66707a",
  excluded: "#27313b",
  usable: "#0a7a4b",
  strip: "#6a4fd8",
  finding: "#b36200",
  segment: "#12808c",
  disagreement: "#d1242f",
};

/** @type {Record<string, {name: string, colour: string}>} */
export const CLASSES = {
  N: { name: "normal", colour: "#44546a" },
  S: { name: "supraventricular", colour: "#0a84d0" },
  V: { name: "ventricular", colour: "#d1242f" },
  F: { name: "fusion", colour: "#c46a00" },
  P: { name: "paced", colour: "#8a3ffc" },
  Q: { name: "unreadable", colour: "#8a939c" },
};

const SERIES = ["#16202b", "#0072b2", "#d55e00", "#009e73", "#b0508f", "#a67c00", "#6a4fd8"];

/** @param {string} label */
export function labelColour(label) {
  return (Object.hasOwn(CLASSES, label) ? CLASSES[label] : CLASSES.N).colour;
}

/** @param {number} index */
export function seriesColour(index) {
  return SERIES[index % SERIES.length];
}

/** @param {number} size In CSS pixels. */
export function font(size, weight = 400) {
  return `${weight} ${size}px system-ui, sans-serif`;
}
