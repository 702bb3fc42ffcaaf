// The page that lists the records of a cohort or of a comparison.

/** @import { Cell, Listing } from "./shared/types.js" */

import { get, post } from "./shared/api.js";
import { byId, byIdAs, element, showNotices, tableElement } from "./shared/dom.js";
import { counted } from "./shared/format.js";

/**
 * Numbers by value, text in natural order, and empty cells last.
 * @param {Cell} one
 * @param {Cell} other
 * @param {number} direction
 */
function compareCells(one, other, direction) {
  if (one === null || other === null) return Number(one === null) - Number(other === null);
  if (typeof one === "number" && typeof other === "number") return direction * (one - other);
  return direction * String(one).localeCompare(String(other), "en", { numeric: true });
}

/** @param {Listing} listing */
function showRecords({ columns, rows, links }) {
  const table = tableElement({ columns, rows });
  const lines = [...table.tBodies[0].rows];
  lines.forEach((line, index) => {
    if (links[index] === null) return;
    const link = element("a", { href: `record?number=${links[index]}` }, String(rows[index][0]));
    line.cells[0].replaceChildren(link);
    Object.assign(line, { className: "link" }).onclick = (event) => {
      if (event.target !== link) link.click();
    };
  });
  const headings = [...table.rows[0].cells];
  headings.forEach((heading, column) => {
    const sort = () => {
      const direction = heading.ariaSort === "ascending" ? -1 : 1;
      for (const each of headings) each.ariaSort = null;
      heading.ariaSort = direction > 0 ? "ascending" : "descending";
      const order = [...rows.keys()].sort((a, b) =>
        compareCells(rows[a][column], rows[b][column], direction),
      );
      for (const index of order) table.tBodies[0].append(lines[index]);
    };
    heading.replaceChildren(element("button", { onclick: sort }, columns[column]));
  });
  const filter = byIdAs("filter", HTMLInputElement);
  filter.oninput = () => {
    const wanted = filter.value.toLowerCase();
    lines.forEach((line, index) => {
      line.hidden = !String(rows[index][0]).toLowerCase().includes(wanted);
    });
  };
  return table;
}

/**
 * @param {string} heading
 * @param {HTMLTableElement} table
 */
function section(heading, table) {
  return element(
    "section",
    {},
    element("h2", {}, heading),
    element("div", { className: "scroll" }, table),
  );
}

/** @param {string[]} failures */
async function main(failures = []) {
  /** @type {Listing} */
  const listing = await get("list");
  document.title = `${listing.name} · flowecg`;
  byId("name").textContent = listing.name;
  byId("facts").textContent = `${listing.kind} · ${counted(listing.rows.length, "record")}`;
  showNotices([...failures, ...listing.notices]);
  const tables = listing.tables.map((table) => section(table.name, tableElement(table)));
  const records = listing.rows.length ? [section("Records", showRecords(listing))] : [];
  const sections = listing.kind === "cohort" ? [...records, ...tables] : [...tables, ...records];
  byId("sections").replaceChildren(...sections);
  Object.assign(byId("rerun"), {
    hidden: !listing.pending.length,
    disabled: false,
    textContent: `Rerun ${counted(listing.pending.length, "edited record")}`,
    onclick: () => rerunPending(listing).catch((error) => showNotices([error.message])),
  });
}

/** @param {Listing} listing */
async function rerunPending({ pending, links, rows }) {
  const failures = [];
  for (const [done, number] of pending.entries()) {
    const name = rows[links.indexOf(number)]?.[0];
    const textContent = `Rerunning ${name}, ${done + 1} of ${pending.length}`;
    Object.assign(byId("rerun"), { disabled: true, textContent });
    const failure = await post(`${number}/rerun`).then(
      () => "",
      (error) => error.message,
    );
    if (failure) failures.push(`${name}: ${failure}`);
  }
  await main(failures);
}

// Coming back from a record, the browser may restore this page as it was before the edits.
addEventListener("pageshow", () => main().catch((error) => showNotices([error.message])));
