// Beats of one kind as a page of small strips. The odd ones are picked, and relabelled together.

/** @import { State } from "./state.js" */
/** @import { Gallery } from "../shared/types.js" */

import { CLASSES } from "../shared/colours.js";
import { byId, byIdAs, element } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { edit } from "./editing.js";
import { keyName } from "./keyboard.js";
import { showItem } from "./navigation.js";
import { smallStrip } from "./small-strip.js";
import { enqueue } from "./tasks.js";

const MOST_LEADS = 2;

/**
 * @param {State} state
 * @param {string} target `family:3`, `label:V` or `doubt`.
 * @param {string} title
 */
export async function showGallery(state, target, title) {
  const dialog = byIdAs("gallery", HTMLDialogElement);
  const order = byIdAs("gallery-order", HTMLSelectElement);
  /** @type {HTMLButtonElement[]} */
  let cards = [];
  let [page, anchor] = [0, 0];
  const isPicked = (/** @type {HTMLElement} */ card) => card.ariaPressed === "true";

  /** @param {number} wanted */
  async function load(wanted) {
    const leads = state.shown.slice(0, MOST_LEADS);
    const query = { target, order: order.value, page: Math.max(wanted, 0), leads: leads.join() };
    /** @type {Gallery} */
    const { strips, first, count, reach, page: given } = await state.get("gallery", query);
    const focused = cards.findIndex((card) => card.matches(":focus"));
    cards = strips.map((strip, index) => {
      const card = element(
        "button",
        { ariaPressed: "false", title: "Click to pick; double-click to go there" },
        smallStrip(state, strip, reach, leads),
        element("small", {}, state.clock.text(strip.sample, 1)),
      );
      card.dataset.sample = String(strip.sample);
      card.onclick = ({ shiftKey }) => {
        const range = cards.slice(Math.min(anchor, index), Math.max(anchor, index) + 1);
        pick(shiftKey ? range : [card], shiftKey || !isPicked(card));
        anchor = index;
      };
      card.ondblclick = () => goTo(strip.sample);
      return card;
    });
    const range = count ? `${first + 1} to ${first + strips.length} of ` : "";
    byId("gallery-title").textContent = `${title}: ${range}${counted(count, "beat")}`;
    byId("gallery-body").replaceChildren(...cards);
    if (given !== page) byId("gallery-body").scrollTop = 0;
    [page, anchor] = [given, 0];
    pick([], false);
    if (!dialog.open) dialog.showModal();
    (cards[focused] ?? byId("gallery-body")).focus({ preventScroll: true });
  }

  /**
   * @param {HTMLElement[]} some
   * @param {boolean} picked
   */
  function pick(some, picked) {
    for (const card of some) card.ariaPressed = String(picked);
    byId("gallery-picked").textContent = `${cards.filter(isPicked).length} picked`;
  }

  /** @param {number} sample */
  function goTo(sample) {
    dialog.close();
    enqueue(() => showItem(state, { start: sample, end: sample }));
  }

  /** @param {{action: string, label?: string}} request */
  async function change(request) {
    const samples = cards.filter(isPicked).map((card) => Number(card.dataset.sample));
    const isOfBeats = request.action === "label" || request.action === "delete";
    if (isOfBeats && !samples.length) throw new Error("Pick some beats first: click them.");
    await edit(state, isOfBeats ? { ...request, samples } : request);
    await load(page);
  }

  /** @param {number} by */
  function moveFocus(by) {
    const at = cards.findIndex((card) => card.matches(":focus"));
    cards[at < 0 ? 0 : at + by]?.focus();
  }

  const across = () => cards.filter((card) => card.offsetTop === cards[0].offsetTop).length;
  /** @type {Record<string, () => unknown>} */
  const actions = {
    ...Object.fromEntries(
      Object.keys(CLASSES).map((label) => [label, () => change({ action: "label", label })]),
    ),
    Delete: () => change({ action: "delete" }),
    "Ctrl+Z": () => change({ action: "undo" }),
    "Ctrl+Y": () => change({ action: "redo" }),
    Space: () => cards.find((card) => card.matches(":focus"))?.click(),
    A: () => pick(cards, !cards.every(isPicked)),
    PageUp: () => load(page - 1),
    PageDown: () => load(page + 1),
    "←": () => moveFocus(-1),
    "→": () => moveFocus(1),
    "↑": () => moveFocus(-across()),
    "↓": () => moveFocus(across()),
  };
  dialog.onkeydown = (event) => {
    const name = keyName(event);
    const isOnControl = event.target instanceof Element && event.target.closest("form");
    if (isOnControl && (name === "Space" || event.target === order)) return;
    if (!dialog.open || !Object.hasOwn(actions, name)) return;
    event.preventDefault();
    enqueue(actions[name]);
  };
  dialog.onclick = (event) => {
    const key = event.target instanceof HTMLElement && event.target.dataset.key;
    event.stopPropagation(); // The same buttons mean something else on the paper.
    if (key) enqueue(actions[key]);
  };
  order.onchange = () => enqueue(() => load(0));
  await load(0);
}
