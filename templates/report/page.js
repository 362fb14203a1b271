// What every page does: choosing lines, the tabs of bands, and tables.

import { all, within } from "../map/dom.js";

/** The map listens for `update` on the document. */
export const page = { chosen: /** @type {string[]} */ ([]), band: -1, view: "lines" };

/** @param {string | undefined} text */
export const words = (text) => (text ?? "").split(" ").filter(Boolean);

/** @param {Partial<typeof page>} changes */
export function update(changes) {
  const wasChosen = page.chosen;
  Object.assign(page, changes);
  if (changes.chosen?.length) page.view = "lines";
  else if (page.view !== "lines") page.chosen = [];
  document.body.classList.toggle("choosing", page.chosen.length > 0);
  for (const element of all("[data-line], [data-calls]")) {
    const own = words(element.dataset.line ?? element.dataset.calls);
    const isChosen = element.matches("tr")
      ? own[0] === page.chosen[0]
      : own.some((key) => page.chosen.includes(key));
    element.classList.toggle("chosen", isChosen);
  }
  for (const atlas of all("[data-view]")) atlas.dataset.view = page.view;
  for (const button of all("[data-show]")) {
    button.setAttribute("aria-pressed", String(button.dataset.show === page.view));
  }
  for (const panel of all("[data-panel]")) {
    panel.classList.toggle("shut", Number(panel.dataset.panel) !== page.band + 1);
  }
  for (const tab of all(".tabs button")) {
    tab.setAttribute("aria-pressed", String(Number(tab.dataset.open) === page.band + 1));
  }
  document.dispatchEvent(new CustomEvent("update", { detail: wasChosen !== page.chosen }));
}

/** @param {HTMLTableCellElement} heading */
function sortBy(heading) {
  const body = /** @type {HTMLTableElement} */ (heading.closest("table")).tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  /** @param {HTMLTableRowElement} row */
  const key = (row) => (row.cells[heading.cellIndex].textContent ?? "").trim().replaceAll(",", "");
  /** @type {(a: string, b: string) => number} */
  const order = (a, b) => Number(a) - Number(b) || a.localeCompare(b, "en", { numeric: true });
  body.append(...[...body.rows].sort((a, b) => sign * order(key(a), key(b))));
  for (const other of heading.parentElement?.children ?? []) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

document.addEventListener("click", (event) => {
  const [line, opener] = [within(event, "[data-line]"), within(event, "[data-open]")];
  const [shown, heading] = [within(event, "[data-show]"), within(event, ".sortable th")];
  const keys = words(line?.dataset.line);
  if (opener) {
    update({ band: Number(opener.dataset.open) - 1, ...(line && { chosen: keys }) });
  } else if (line) {
    update({ chosen: keys.join() === page.chosen.join() && line.matches("tr, path") ? [] : keys });
  } else if (shown) update({ view: shown.dataset.show });
  else if (heading instanceof HTMLTableCellElement) sortBy(heading);
  if ((opener && !opener.matches("button")) || (line?.matches("tr") && page.chosen.length)) {
    all("[data-view]")
      .find((atlas) => atlas.offsetParent)
      ?.scrollIntoView({ block: "nearest" });
  }
});

document.addEventListener("keydown", (event) => {
  const pressed = within(event, "tr[tabindex], td[tabindex], th[tabindex]");
  if (event.key === "Escape") update({ chosen: [] });
  else if (pressed && (event.key === "Enter" || event.key === " ")) {
    event.preventDefault();
    pressed.click();
  }
});

for (const each of all("tr[data-line], :is(tr, td)[data-open], .sortable th")) each.tabIndex = 0;

// In a narrow window each row is a card, and its cells carry their headings.
for (const table of document.querySelectorAll("table")) {
  const headings = [...(table.tHead?.rows[0].cells ?? [])].map((x) => x.textContent?.trim() ?? "");
  for (const row of table.tBodies[0].rows) {
    for (const cell of row.cells) cell.dataset.heading = headings[cell.cellIndex];
  }
}
