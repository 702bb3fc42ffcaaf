// Binds the commands to keys and buttons, and lists them in the help.

/** @import { Command } from "./commands.js" */

import { byId, element } from "../shared/dom.js";
import { enqueue } from "./tasks.js";

/** @type {Record<string, string>} */
const KEY_NAMES = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", " ": "Space" };

/** @param {Record<string, Command[]>} commands */
export function bindCommands(commands) {
  /** @type {Map<string, () => unknown>} */
  const actions = new Map();
  for (const { keys, aliases = {} } of Object.values(commands).flat()) {
    for (const [key, action] of Object.entries(keys)) actions.set(key, action);
    for (const [alias, key] of Object.entries(aliases)) actions.set(alias, keys[key]);
  }
  document.addEventListener("keydown", (event) => {
    const action = actions.get(keyName(event));
    if (!action || event.defaultPrevented || isForTheBrowser(event)) return;
    event.preventDefault();
    // A held key must not pile up work that goes on after it is let go.
    if (!event.repeat || document.body.dataset.busy !== "true") enqueue(action);
  });
  document.addEventListener("click", (event) => {
    const control = event.target instanceof Element && event.target.closest("button, summary");
    if (!(control instanceof HTMLElement)) return;
    // After a click with the mouse, Space should turn the page and not press the button again.
    if (event.detail) control.blur();
    const { key } = control.dataset;
    const action = key && ((event.shiftKey && actions.get(`Shift+${key}`)) || actions.get(key));
    if (action) enqueue(action);
  });
  byId("keys").prepend(...Object.entries(commands).map(helpSection));
}

/** @param {KeyboardEvent} event */
export function keyName({ key, shiftKey, ctrlKey, metaKey }) {
  const name = KEY_NAMES[key] ?? (key.length === 1 ? key.toUpperCase() : key);
  // Which symbols need Shift depends on the keyboard's layout.
  const isSymbol = /^[!-@]$/.test(name);
  return `${ctrlKey || metaKey ? "Ctrl+" : ""}${shiftKey && !isSymbol ? "Shift+" : ""}${name}`;
}

/** @param {KeyboardEvent} event */
function isForTheBrowser({ target, key, altKey }) {
  if (altKey || document.querySelector("dialog[open]")) return true;
  const pressable = key === " " ? ", button, summary" : "";
  // The focus stays in a dialog for a moment after it has closed.
  if (!(target instanceof Element) || target.closest("dialog")) return false;
  return target.matches(`input, select${pressable}`);
}

/** @param {[string, Command[]]} entry */
function helpSection([heading, commands]) {
  const rows = commands.flatMap(({ help, keys }) => {
    const names = Object.keys(keys);
    const shown = names.length > 2 && names[0].includes("+") ? ["Shift+label"] : names;
    return [
      element("dt", {}, ...shown.map((name) => element("kbd", {}, name))),
      element("dd", {}, help),
    ];
  });
  return element("section", {}, element("h3", {}, heading), element("dl", {}, ...rows));
}
