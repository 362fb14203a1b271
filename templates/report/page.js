"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const words = (text) => text.split(" ").filter(Boolean);
let chosen = [];

function choose(lines) {
  chosen = lines;
  document.body.classList.toggle("choosing", lines.length > 0);
  for (const element of all("[data-line], [data-calls]")) {
    const own = words(element.dataset.line ?? element.dataset.calls);
    element.classList.toggle("chosen", own.some((line) => lines.includes(line)));
  }
  for (const profile of all("[data-profile]")) {
    profile.hidden = !lines.includes(profile.dataset.profile);
  }
  if (lines.length) show("lines");
}

function show(view) {
  for (const atlas of all("[data-view]")) atlas.dataset.view = view;
  for (const button of all("[data-show]")) {
    button.setAttribute("aria-pressed", button.dataset.show === view);
  }
  if (view === "loads") choose([]);
}

function openPanel(number) {
  for (const panel of all("[data-panel]")) panel.classList.toggle("shut", panel.dataset.panel !== number);
  for (const tab of all(".tabs button")) tab.setAttribute("aria-pressed", tab.dataset.open === number);
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const key = (row) => row.cells[heading.cellIndex].textContent.trim().replaceAll(",", "");
  const order = (a, b) => key(a) - key(b) || key(a).localeCompare(key(b), "en", { numeric: true });
  body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

function makeZoomable(viewport) {
  const map = viewport.querySelector("svg");
  const box = map.viewBox.baseVal;
  const whole = { x: box.x, y: box.y, width: box.width, height: box.height };
  const pointAt = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  let grip = null;
  let dragged = false;

  function zoom(factor, about = { x: box.x + box.width / 2, y: box.y + box.height / 2 }) {
    factor = Math.min(factor, (20 * box.width) / whole.width);
    map.classList.toggle("near", whole.width * factor > 2 * box.width);
    if (box.width >= whole.width * factor) return Object.assign(box, whole);
    box.x = about.x - (about.x - box.x) / factor;
    box.y = about.y - (about.y - box.y) / factor;
    box.width /= factor;
    box.height /= factor;
  }

  for (const button of all("[data-zoom]", viewport)) {
    button.addEventListener("click", () => zoom(Number(button.dataset.zoom)));
  }
  map.addEventListener("dblclick", (event) => zoom(2, pointAt(event)));
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, pointAt(event));
  });
  map.addEventListener("pointerdown", (event) => {
    grip = { point: pointAt(event), x: event.clientX, y: event.clientY };
    dragged = false;
  });
  map.addEventListener("pointermove", (event) => {
    if (!grip || !event.buttons) return;
    dragged ||= Math.hypot(event.clientX - grip.x, event.clientY - grip.y) > 4;
    if (!dragged) return;
    const point = pointAt(event);
    box.x += grip.point.x - point.x;
    box.y += grip.point.y - point.y;
  });
  map.addEventListener("click", (event) => {
    if (dragged) event.stopPropagation();
    else if (event.target === map) choose([]);
  });
}

document.addEventListener("click", ({ target }) => {
  const line = target.closest("[data-line]");
  const opener = target.closest("[data-open]");
  if (opener) {
    openPanel(opener.dataset.open);
    if (line) choose(words(line.dataset.line));
    if (!opener.matches("button")) window.scrollTo(0, 0);
  } else if (line) {
    const lines = words(line.dataset.line);
    choose(lines.every((each) => chosen.includes(each)) ? [] : lines);
    if (chosen.length && "reveal" in line.dataset) {
      line.closest(".panel").querySelector("[data-view]").scrollIntoView({ block: "nearest" });
    }
  } else if (target.matches("[data-show]")) show(target.dataset.show);
  else if (target.matches(".sortable th")) sortBy(target);
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") choose([]);
});
all(".viewport").forEach(makeZoomable);
openPanel("0");
