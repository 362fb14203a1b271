// A town's report or comparison: one true map or two, and what stands beside them.

import { all, make, one, refill, within } from "../map/dom.js";
import {
  backButton,
  found,
  headways,
  lineHeading,
  lineList,
  lineRow,
  linesAt,
  mapKey,
  stopList,
} from "../map/panel.js";
import { TownMap } from "../map/town_map.js";
import { page, update } from "./page.js";

const [GAINED, LOST, FOUND] = ["#1d7a34", "#c62839", "#1565c0"];
const A4 = 690; // pixels across

/** @type {Town} */
const town = JSON.parse(one("#town").textContent ?? "");
const search = /** @type {HTMLInputElement} */ (one("#search"));
const details = one(".details");
const allLines = new Map(
  town.plans.flatMap((plan) => plan.lines.map((line) => [line.key, { plan, line }])),
);
const bandNames = all(".tabs button").map((tab) => tab.textContent ?? "");
/** @type {Stop | undefined} */
let stopShown;

const maps = all(".town-map").map(
  (element) =>
    new TownMap(element, town, ({ stop, line }) => {
      if (stop) showStop(stop.id, false);
      else update({ chosen: line ? [line.key] : [] });
    }),
);

/** @param {Plan} plan */
const bandIn = (plan) => (page.band < 0 ? -1 : plan.bands.indexOf(bandNames[page.band + 1]));

/** The change that the first chosen line belongs to. */
const chosenChange = () =>
  town.changes?.find(({ keys, kind }) =>
    keys.slice(0, kind === "added" || kind === "dropped" ? 1 : 2).includes(page.chosen[0]),
  );

/** @type {(id: string, isFar: boolean) => void} */
function showStop(id, isFar) {
  update({ chosen: [] });
  stopShown = town.plans.flatMap((plan) => plan.stops).find((stop) => stop.id === id);
  if (stopShown && isFar) maps[0].fit([stopShown]);
  draw();
}

/** @type {(at: number) => HTMLElement | false} */
const sideName = (at) => town.plans.length > 1 && make("h3", {}, at ? "After" : "Before");

/** @returns {(Node | false)[]} */
function detailsNow() {
  const change = chosenChange();
  if (search.value.trim()) return [found(town.plans, search.value)];
  if (stopShown) {
    const { id, name } = stopShown;
    const sides = town.plans.flatMap((plan, at) => [sideName(at), linesAt(plan, id)]);
    return [backButton(), make("h2", {}, name), ...sides];
  }
  const chosen = (change?.keys ?? page.chosen).flatMap((key) => allLines.get(key) ?? []);
  if (!chosen.length) return [town.changes ? changeList() : lineList(town.plans[0], page.band)];
  const parts = chosen.flatMap(({ plan, line }) => [
    sideName(town.plans.indexOf(plan)),
    lineHeading(line),
    headways(plan, line),
  ]);
  const { plan, line } = chosen[0];
  return change
    ? [
        backButton(),
        make("p", {}, make("b", { class: change.kind }, change.kind), ` ${change.text}`),
        ...parts,
      ]
    : [backButton(), ...parts, stopList(town, plan, line, page.band)];
}

function changeList() {
  const rows = (town.changes ?? []).flatMap(({ keys, kind }) => {
    const own = allLines.get(keys[0]);
    const row = own && lineRow(own.line, kind, keys.join(" "));
    row?.lastElementChild?.classList.add(kind);
    return row ?? [];
  });
  return make("div", { class: "line-list" }, ...rows);
}

function draw() {
  const change = chosenChange();
  const rings = new Map([
    ...(change?.lost ?? []).map((id) => /** @type {const} */ ([id, LOST])),
    ...(change?.gained ?? []).map((id) => /** @type {const} */ ([id, GAINED])),
  ]);
  if (stopShown) rings.set(stopShown.id, FOUND);
  const kept = town.changes?.filter(({ kind }) => kind === "kept") ?? [];
  const scenes = town.plans.map((plan, at) => ({
    plan,
    band: bandIn(plan),
    view: page.view === "change" && !at ? "lines" : page.view,
    chosen: change?.keys ?? page.chosen,
    grey: plan.lines.length > 15 ? kept.flatMap(({ keys }) => keys) : [],
    rings,
    places: town.places?.[page.band < 0 ? "" : bandNames[page.band + 1]],
  }));
  for (const [at, scene] of scenes.entries()) maps[at].show(scene);
  one(".key").replaceChildren(...mapKey(town, scenes[scenes.length - 1]));
  refill(details, ...detailsNow());
}

document.addEventListener("update", (event) => {
  if (event instanceof CustomEvent && event.detail) {
    [search.value, stopShown] = ["", undefined];
    const own = allLines.get(page.chosen[0]);
    if (own) maps[0].fit(own.line.stops.map((at) => own.plan.stops[at]));
    details.scrollTop = 0;
  }
  draw();
});
document.addEventListener("click", (event) => {
  const id = within(event, "[data-stop]")?.dataset.stop;
  if (id !== undefined) showStop(id, true);
});
search.addEventListener("input", () => refill(details, ...detailsNow()));
search.addEventListener("keydown", (event) => {
  if (event.key === "Enter") one(".found button")?.click();
});

// The browser lays out a printed page without telling the map, so it gets the paper's size first.
/** @type {L.LatLngBounds} */
let onScreen;
for (const [name, isPrinting] of Object.entries({ beforeprint: true, afterprint: false })) {
  window.addEventListener(name, () => {
    if (isPrinting) onScreen = maps[0].map.getBounds();
    for (const { map } of maps) {
      const size = { width: `${A4 / maps.length - 10}px`, height: `${560 - 70 * maps.length}px` };
      Object.assign(map.getContainer().style, isPrinting ? size : { width: "", height: "" });
    }
    for (const each of maps) each.map.invalidateSize();
    maps[0].map.fitBounds(onScreen, { animate: false });
  });
}
one(".print-key").append(town.changes ? changeList() : lineList(town.plans[0], -1));

update({});
if (maps.length > 1) {
  maps[0].leads(maps[1]);
  maps[1].leads(maps[0]);
  maps[0].map.fire("moveend");
}
