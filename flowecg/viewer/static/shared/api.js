// Requests to the server. Addresses are relative, so each one carries the page's token.

/** @import { Trace } from "./types.js" */

/** The server gave no answer at all. */
export class Unreachable extends Error {}

/** Names this tab, so that it undoes its own edits. It lasts through a reload. */
const TAB = tabName();

function tabName() {
  const [arrival] = /** @type {PerformanceNavigationTiming[]} */ (
    performance.getEntriesByType("navigation")
  );
  // A duplicated tab gets a copy of the storage, and arrives as if by the Back button.
  const kept = arrival?.type === "back_forward" ? null : sessionStorage.getItem("tab");
  const name = kept ?? Math.random().toString(36).slice(2);
  sessionStorage.setItem("tab", name);
  return name;
}

/**
 * @param {string} path
 * @param {RequestInit} [options]
 * @returns {Promise<any>}
 */
async function request(path, options) {
  const headers = { "Content-Type": "application/json", "X-Tab": TAB };
  const response = await fetch(`api/${path}`, { ...options, headers }).catch(() => {
    throw new Unreachable("The server has stopped. Start it again and open the new address.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * @param {string} path
 * @param {Record<string, string | number>} [query]
 */
export function get(path, query = {}) {
  const pairs = Object.entries(query).map(([key, value]) => [key, String(value)]);
  return request(`${path}?${new URLSearchParams(pairs)}`);
}

/**
 * @param {string} path
 * @param {object} [body]
 */
export function post(path, body = {}) {
  return request(path, { method: "POST", body: JSON.stringify(body) });
}

/**
 * Values travel as 32-bit floats in base64, since JSON has no NaN for a gap.
 * @param {Trace<string>} trace
 * @returns {Trace}
 */
export function decoded(trace) {
  const text = atob(trace.values);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return { ...trace, values: new Float32Array(bytes.buffer) };
}

/**
 * `work`, never running twice at once. Calls that come meanwhile share one further run.
 * @param {() => Promise<void>} work
 */
export function coalesced(work) {
  let running = Promise.resolve();
  /** @type {Promise<void> | null} */
  let waiting = null;
  return () => {
    waiting ??= running.then(() => {
      waiting = null;
      return work();
    });
    running = waiting.catch(() => {});
    return waiting;
  };
}

/** @param {number} milliseconds */
export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
