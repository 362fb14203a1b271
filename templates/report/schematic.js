// The schematic maps of a page, which are drawn already: moving them, and a chosen line's stops.

import { all } from "../map/dom.js";
import { page, update } from "./page.js";

const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** Maps side by side show the same part, as shares of the whole. @param {HTMLElement[]} viewports */
function makeZoomable(viewports) {
  const maps = viewports.map((each) => /** @type {SVGSVGElement} */ (each.querySelector("svg")));
  const wholes = maps.map((map) => DOMRect.fromRect(map.viewBox.baseVal));
  const part = { x: 0, y: 0, size: 1 };

  /** @type {(right: number, down: number) => void} */
  function move(right, down) {
    Object.assign(part, { x: part.x + right, y: part.y + down });
    maps.forEach((map, at) => {
      const { x, y, width, height } = wholes[at];
      const corner = [x + part.x * width, y + part.y * height];
      map.setAttribute("viewBox", [...corner, part.size * width, part.size * height].join(" "));
      map.classList.toggle("near", part.size < 0.5);
      map.classList.toggle("zoomed", part.size < 1);
    });
  }

  /** @type {(factor: number, about?: {x: number, y: number}) => void} */
  function zoom(factor, about = { x: part.x + part.size / 2, y: part.y + part.size / 2 }) {
    const size = Math.min(1, Math.max(0.05, part.size / factor));
    const kept = size < 1 ? 1 - size / part.size : 0;
    Object.assign(part, size < 1 ? { size } : { x: 0, y: 0, size });
    move(kept * (about.x - part.x), kept * (about.y - part.y));
  }

  maps.forEach((map, at) => {
    /** @param {MouseEvent} event */
    function shareAt(event) {
      const point = new DOMPoint(event.clientX, event.clientY);
      const { x, y } = point.matrixTransform(map.getScreenCTM()?.inverse());
      return {
        x: (x - wholes[at].x) / wholes[at].width,
        y: (y - wholes[at].y) / wholes[at].height,
      };
    }
    let grip = { x: 0, y: 0, left: 0, top: 0 };
    let dragged = false;
    for (const button of all("[data-zoom]", viewports[at])) {
      button.addEventListener("click", () => zoom(Number(button.dataset.zoom)));
    }
    map.tabIndex = 0;
    map.addEventListener("keydown", (event) => {
      const step = STEPS[/** @type {keyof STEPS} */ (event.key)];
      if (step) move((step[0] * part.size) / 8, (step[1] * part.size) / 8);
      else if ("+=-".includes(event.key)) zoom(event.key === "-" ? 1 / 1.5 : 1.5);
      else return;
      event.preventDefault();
    });
    map.addEventListener("dblclick", (event) => zoom(2, shareAt(event)));
    map.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, shareAt(event));
    });
    map.addEventListener("pointerdown", (event) => {
      grip = { ...shareAt(event), left: event.clientX, top: event.clientY };
      dragged = false;
    });
    map.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      dragged ||= Math.hypot(event.clientX - grip.left, event.clientY - grip.top) > 4;
      if (dragged) move(grip.x - shareAt(event).x, grip.y - shareAt(event).y);
    });
    map.addEventListener("click", (event) => {
      if (dragged) event.stopPropagation();
      else if (event.target === map) update({ chosen: [] });
    });
  });
}

for (const pair of all(".halves[data-view]")) makeZoomable(all(".viewport", pair));
for (const alone of all(".viewport:not(.halves[data-view] *)")) makeZoomable([alone]);

document.addEventListener("update", (event) => {
  const hadFocus = document.activeElement?.closest(".scroll");
  for (const profile of all("[data-profile]")) {
    profile.hidden = !page.chosen.includes(profile.dataset.profile ?? "");
  }
  if (!(event instanceof CustomEvent && event.detail)) return;
  for (const list of all(".scroll")) list.scrollTop = 0;
  if (hadFocus)
    all("button", hadFocus)
      .find((each) => each.offsetParent)
      ?.focus();
});
update({});
