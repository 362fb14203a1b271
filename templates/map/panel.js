// What stands beside the map: lines, one line's stops, one stop's lines, a search, and the key.

import { make, whole } from "./dom.js";
import { bandOfLoads, loadColour } from "./town_map.js";

const MOST_FOUND = 30;

/** @param {Line} line */
export function badge(line) {
  const element = make("span", { class: "badge" }, line.name);
  Object.assign(element.style, { background: line.colour, color: line.ink });
  return element;
}

/** @type {(line: Line, band: number) => string} */
const headwayIn = (line, band) => (band < 0 ? line.headway : (line.bands[band]?.headway ?? "off"));

/** @type {(line: Line, note: string, keys?: string) => HTMLElement} */
export const lineRow = (line, note, keys = line.key) =>
  make(
    "button",
    { "data-line": keys },
    badge(line),
    make("span", {}, line.title),
    make("small", {}, note),
  );

/** @type {(lines: Line[]) => Line[]} */
export const byName = (lines) =>
  [...lines].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));

/** @type {(plan: Plan, band: number) => HTMLElement} */
export const lineList = (plan, band) =>
  make(
    "div",
    { class: "line-list" },
    ...byName(plan.lines)
      .filter((line) => band < 0 || line.bands[band])
      .map((line) => lineRow(line, headwayIn(line, band))),
    !plan.lines.length && make("p", { class: "quiet" }, "No line runs."),
  );

export const backButton = () => make("button", { class: "back", "data-line": "" }, "← All lines");

/** @param {Line} line */
export const lineHeading = (line) =>
  make(
    "div",
    {},
    make("h2", {}, badge(line), " ", line.title),
    make("p", { class: "quiet" }, `${line.trip}, ${line.headway}. ${line.origin}`),
  );

/**
 * Bands in a row with one headway are named together.
 * @type {(plan: Plan, line: Line) => HTMLElement}
 */
export function headways(plan, line) {
  const each = plan.bands.map((_, at) => headwayIn(line, at));
  const firsts = [...each.keys()].filter((at) => each[at] !== each[at - 1]);
  const spans = firsts.map((first, at) => {
    const last = (firsts[at + 1] ?? each.length) - 1;
    const names = [...new Set([first, last])].map((band) => plan.bands[band]);
    const text = `${names.join(last > first + 1 ? " to " : " and ")} `;
    return !!line.bands[first] && make("span", {}, text, make("b", {}, each[first]));
  });
  return make("p", { class: "headways" }, ...spans);
}

/**
 * Its stops, and the passengers between them.
 * @param {Background} background
 * @param {Plan} plan
 * @param {Line} line
 * @param {number} band
 */
export function stopList(background, plan, line, band) {
  const shown = bandOfLoads([line], band);
  const { loads = [], seats = 1 } = line.bands[shown] ?? {};
  const most = Math.max(0, ...loads.flat());
  const fullest = line.legs.findIndex((_, at) => most > 0 && loads.some((x) => x[at] === most));
  const names = line.stops.map((at) => plan.stops[at].name);
  /** @type {(load: number, way: number) => HTMLElement} */
  const meter = (load, way) => {
    const bar = make("i", {});
    bar.style.width = `${Math.min(100, (100 * load) / (seats < 1e9 ? seats : most || 1))}%`;
    bar.style.background = loadColour(background, load / seats);
    return make("span", {}, way ? "↑" : "↓", make("span", { class: "meter" }, bar), whole(load));
  };
  const items = line.stops.map((stop, at) =>
    make(
      "li",
      { class: at === fullest && "fullest" },
      make("button", { "data-stop": plan.stops[stop].id }, names[at]),
      at > 0 && at === line.farEnd && make("small", {}, " turns back here"),
      at < line.legs.length && make("div", {}, ...loads.map((each, way) => meter(each[at], way))),
    ),
  );
  const when = plan.bands.length ? ` in the band ${plan.bands[shown]}` : "";
  const carried = `${whole(most)} passengers${seats < 1e9 ? ` in ${whole(seats)} seats` : ""}`;
  const list = make("ol", {}, ...items);
  list.style.setProperty("--colour", line.colour);
  const summary = `Fullest${when}: ${names[fullest]} to ${names[fullest + 1]}, with ${carried}.`;
  return make(
    "div",
    { class: "profile" },
    !line.bands[shown] && make("p", {}, `It does not run${when}.`),
    fullest >= 0 && make("p", { class: "quiet fullest" }, summary),
    list,
  );
}

/** @type {(plan: Plan, id: string) => HTMLElement} */
export function linesAt(plan, id) {
  const lines = byName(plan.lines).filter((line) =>
    line.stops.some((x) => plan.stops[x].id === id),
  );
  return make(
    "div",
    { class: "line-list calling" },
    ...lines.flatMap((line) => [lineRow(line, line.headway), headways(plan, line)]),
    !lines.length && make("p", { class: "quiet" }, "No line calls here."),
    Object.hasOwn(plan.fixed, id) &&
      make("p", { class: "quiet" }, `It keeps ${plan.fixed[id]}, outside the lines.`),
  );
}

/** @param {string} text */
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

/** @type {(plans: Plan[], query: string) => HTMLElement} */
export function found(plans, query) {
  const wanted = plain(query);
  /** @param {string} name The whole of it first, then its start, then any part. */
  const rank = (name) => {
    const at = plain(name).indexOf(wanted);
    return plain(name) === wanted ? 0 : at < 0 ? 3 : 1 + Number(at > 0);
  };
  const stops = new Map(plans.flatMap((plan) => plan.stops.map((stop) => [stop.id, stop])));
  const rows = [
    ...plans
      .flatMap((plan) => plan.lines)
      .map((line) => ({ rank: rank(line.name), row: () => lineRow(line, "line") })),
    ...[...stops.values()].map((stop) => ({
      rank: Math.min(rank(stop.name), stop.id === query.trim() ? 0 : 3),
      row: () => make("button", { "data-stop": stop.id }, stop.name, make("small", {}, "stop")),
    })),
  ].filter((each) => each.rank < 3);
  return make(
    "div",
    { class: "line-list found" },
    ...rows
      .sort((a, b) => a.rank - b.rank)
      .slice(0, MOST_FOUND)
      .map(({ row }) => row()),
    !rows.length && make("p", { class: "quiet" }, "No stop or line has that name."),
  );
}

/** @type {(background: Background, scene: Scene) => HTMLElement[]} */
export function mapKey(background, { plan, view, band, places }) {
  /** @type {(title: string, classes: string[][]) => HTMLElement} */
  const row = (title, classes) => {
    const entries = classes.map(([colour, name]) => {
      const swatch = make("i", {});
      swatch.style.background = colour;
      return make("span", {}, swatch, name);
    });
    return make("p", { class: "legend" }, make("span", {}, title), ...entries);
  };
  if (view === "change") {
    return places ? Object.entries(background.changeKey).map((each) => row(...each)) : [];
  }
  if (view === "loads") {
    const when = plan.bands.length
      ? ` in the band ${plan.bands[bandOfLoads(plan.lines, band)]}`
      : "";
    const classes = background.loadClasses.map(([, colour, name]) => [colour, name]);
    return [row(`Width: passengers${when}. Seats taken:`, classes)];
  }
  const hasEstimates = plan.legs.some((leg) => leg.isEstimate);
  return hasEstimates ? [row("Dotted legs are estimates: no street is known for them.", [])] : [];
}
