// What the page knows of one record. Parts of the page listen for the events that it sends:
// `overview` (counts, lists or edits changed), `leads`, `move` (the viewport) and `draw`.

/** @import { Episode, Overview, Place, Signals, Stretch } from "../shared/types.js" */

import * as api from "../shared/api.js";
import { Clock } from "../shared/clock.js";
import { Viewport } from "./viewport.js";

/** This share of a row is fetched beyond each side, so that dragging shows no blank edge. */
const MARGIN = 0.15;
const USUAL_EXTRA_LEADS = ["V1", "V5"];

export class State extends EventTarget {
  /** @type {Signals} */
  signals = { leads: [], problems: [], read_share: 0, done: false };
  /** @type {number[]} */
  shown = [];
  /** @type {Stretch} */
  stretch = { traces: [], rows: [], deleted: [], waves: [], spans: [] };
  /** @type {Place | null} */
  cursor = null;
  /**
   * The marked span. An open one follows the cursor. One that was dragged has a lead, and perhaps
   * a height, which was drawn between two `levels` of the canvas at a certain gain.
   * @type {{from: number, to: number, open: boolean, lead?: number,
   *   height?: {value: number, levels: number[], gain: number}} | null}
   */
  selection = null;
  /** @type {Episode | null} */
  episode = null;
  /**
   * How far the review has come: to a possible episode, or on to the doubtful beats.
   * @type {Episode | "beats" | null}
   */
  reviewed = null;
  /**
   * A large square's height in the leads' unit, or null to fit the lanes.
   * @type {number | null}
   */
  gain = null;
  showsWaves = true;

  /**
   * @param {number} number The record's place in the folder.
   * @param {Overview} overview
   */
  constructor(number, overview) {
    super();
    this.number = number;
    this.overview = overview;
    this.clock = new Clock(overview.fs, overview.start_time);
    this.view = new Viewport(overview.fs, overview.samples);
  }

  /** The ends of the marked span, as an edit names them. */
  get span() {
    const { from = 0, to = 0 } = this.selection ?? {};
    return from === to ? null : { sample: Math.min(from, to), to: Math.max(from, to) };
  }

  /**
   * @param {string} path
   * @param {Record<string, string | number>} [query]
   */
  get(path, query) {
    return api.get(`${this.number}/${path}`, query);
  }

  /**
   * @param {string} path
   * @param {object} [body]
   */
  post(path, body) {
    return api.post(`${this.number}/${path}`, body);
  }

  /** @param {"overview" | "leads" | "move" | "draw"} name */
  announce(name) {
    this.dispatchEvent(new Event(name));
  }

  /** Redraw with what is at hand, and again when the new stretch has arrived. */
  async moved() {
    const loading = this.#load();
    this.announce("move");
    this.announce("draw");
    await loading;
  }

  /** @param {Place | null} place */
  setCursor(place) {
    this.cursor = place;
    if (place && this.selection?.open) this.selection.to = place.sample;
    this.announce("draw");
  }

  /** @param {Overview} overview */
  async setOverview(overview) {
    this.overview = overview;
    this.announce("overview");
    await this.#load();
  }

  async refresh() {
    const known = this.overview;
    const overview = await this.get("overview");
    // The answer to an edit may have come in between, and is newer.
    if (this.overview === known && JSON.stringify(overview) !== JSON.stringify(known)) {
      await this.setOverview(overview);
    }
    await this.followSignals();
  }

  /** @param {number[]} shown */
  async showLeads(shown) {
    this.shown = shown;
    this.announce("leads");
    await this.#load();
  }

  /** Follow the server as it reads the signal, until it has all of it. */
  async followSignals() {
    do {
      const known = this.signals.leads.length;
      this.signals = await this.get("signals");
      const fresh = this.signals.leads.length !== known;
      await this.showLeads(fresh ? this.#firstChoice() : this.shown);
      if (!this.signals.done && !fresh) await api.pause(300);
    } while (!this.signals.done);
  }

  /** The lead that was analysed, with its partner or, of many, two from the chest. */
  #firstChoice() {
    const { leads } = this.signals;
    const first = Math.max(
      leads.findIndex((lead) => lead.analysed),
      0,
    );
    const wanted = (/** @type {number} */ index) =>
      leads.length <= 3 || index === first || USUAL_EXTRA_LEADS.includes(leads[index].name);
    return [...leads.keys()].filter(wanted);
  }

  #load = api.coalesced(async () => {
    const { start, end, length, rows, widthPx } = this.view;
    const margin = (MARGIN * length) / rows;
    /** @type {Stretch<string>} */
    const stretch = await this.get("stretch", {
      start: Math.floor(start - margin),
      end: Math.ceil(end + margin),
      columns: Math.ceil((rows + 2 * MARGIN) * widthPx * Math.min(devicePixelRatio, 2)),
      leads: this.shown.join(),
    });
    this.stretch = { ...stretch, traces: stretch.traces.map(api.decoded) };
    this.announce("draw");
  });
}
