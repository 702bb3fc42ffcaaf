// A small dialog that asks for a text, or for a choice from a list that typing narrows.

import { byId, byIdAs, element } from "../shared/dom.js";
import { capitalised } from "../shared/format.js";
import { dropWaiting, enqueue } from "./tasks.js";

/**
 * @param {string} title
 * @param {string} initial
 * @param {(text: string) => unknown} use Not called if the user cancels.
 */
export function askForText(title, initial, use) {
  const { field, list } = open(title, initial, () => {
    const text = field.value;
    enqueue(() => use(text));
  });
  list.hidden = true;
}

/**
 * @param {string} title
 * @param {{name: string, title: string}[]} choices
 * @param {string} suggested
 * @param {(name: string) => unknown} use Not called if the user cancels.
 */
export function askForChoice(title, choices, suggested, use) {
  const { field, list, accept } = open(title, "", () => {
    const name = list.value;
    if (name) enqueue(() => use(name));
  });
  const narrow = () => {
    const words = field.value.toLowerCase().split(/\s+/);
    const fitting = choices.filter((each) =>
      words.every((word) => each.title.toLowerCase().includes(word)),
    );
    if (field.value) fitting.sort((a, b) => a.title.length - b.title.length);
    list.replaceChildren(
      ...fitting.map((each) => element("option", { value: each.name }, capitalised(each.title))),
    );
    list.selectedIndex = field.value ? 0 : fitting.findIndex((each) => each.name === suggested);
  };
  Object.assign(field, { rows: 1, placeholder: "Type to narrow the list", oninput: narrow });
  Object.assign(list, { hidden: false, ondblclick: accept });
  narrow();
}

/**
 * @param {string} title
 * @param {string} initial
 * @param {() => void} answer
 */
function open(title, initial, answer) {
  const dialog = byIdAs("prompt", HTMLDialogElement);
  const field = byIdAs("prompt-text", HTMLTextAreaElement);
  const list = byIdAs("prompt-list", HTMLSelectElement);
  const accept = () => {
    dialog.close();
    answer();
  };
  // Keys that were typed before the dialog could open were meant for it, not as commands.
  dropWaiting();
  byId("prompt-title").textContent = title;
  byId("prompt-ok").onclick = accept;
  Object.assign(field, { value: initial, rows: 3, placeholder: "", oninput: null });
  field.onkeydown = list.onkeydown = (event) => {
    if (!dialog.open) return;
    const move = list.hidden ? 0 : { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move) {
      list.selectedIndex = Math.max(Math.min(list.selectedIndex + move, list.length - 1), 0);
    } else if (event.key === "Enter" && !event.shiftKey && !event.isComposing) accept();
    else return;
    event.preventDefault();
  };
  dialog.showModal();
  field.focus();
  field.select();
  return { field, list, accept };
}
