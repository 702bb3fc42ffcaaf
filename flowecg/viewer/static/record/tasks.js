// Carries out the user's actions in the order given, and tells the user how they went.

import { Unreachable } from "../shared/api.js";
import { byId } from "../shared/dom.js";
import { counted } from "../shared/format.js";

const MESSAGE_MS = 3500;
let queue = Promise.resolve();
let [given, done, dropped] = [0, 0, 0];
let hiding = 0;
let lost = 0;
let lastSaved = "";

/**
 * Run `task` after those before it, so that keys pressed in quick succession act in order.
 * @param {() => unknown} task
 */
export function enqueue(task) {
  given += 1;
  const number = given;
  document.body.dataset.busy = "true";
  queue = queue
    .then(() => number > dropped && task())
    .catch((error) => {
      // Once the server is gone, a key also fails for want of the one before it.
      if (error instanceof Unreachable || lost) lost += 1;
      complain(error);
    })
    .then(() => {
      done += 1;
      document.body.dataset.busy = String(done < given);
    });
}

/** Forget the tasks that have not begun. */
export function dropWaiting() {
  dropped = given;
}

/** @param {Promise<unknown>} work Something that nothing waits for. */
export function attempt(work) {
  work.catch(complain);
}

/**
 * @param {string} text What the edit did.
 * @param {string} time Where in the record, if anywhere.
 */
export function saySaved(text, time) {
  lastSaved = time ? text.replace(/\.$/, ` at ${time}.`) : text;
  lost = 0;
  byId("stopped").hidden = true;
  say(text);
}

/** @param {string} text */
export function say(text, isError = false) {
  const message = Object.assign(byId("message"), { textContent: text, hidden: false });
  (document.querySelector("#gallery[open]") ?? byId("paper")).append(message);
  message.classList.toggle("error", isError);
  clearTimeout(hiding);
  hiding = setTimeout(
    () => message.toggleAttribute("hidden", true),
    isError ? 3 * MESSAGE_MS : MESSAGE_MS,
  );
}

/** @param {unknown} error */
function complain(error) {
  const text = error instanceof Error ? error.message : String(error);
  if (!(error instanceof Unreachable)) say(text, true);
  if (!(error instanceof Unreachable || lost)) return;
  const notice = [
    "The server has stopped.",
    lost ? `Not carried out, and not saved: your last ${counted(lost, "action")}.` : "",
    lastSaved ? `The last edit known to be saved: ${lastSaved}` : "No edit was saved from here.",
    "Start it again and open the new address.",
  ];
  Object.assign(byId("stopped"), { hidden: false, textContent: notice.filter(Boolean).join(" ") });
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}
