// The editor's page: what is chosen, the tool in hand, and what a click then means.

import { all, make, one, refill, within } from "../map/dom.js";
import {
  backButton,
  found,
  headways,
  lineHeading,
  linesAt,
  mapKey,
  stopList,
} from "../map/panel.js";
import { placeOf, TownMap } from "../map/town_map.js";
import {
  actionButton,
  ask,
  headwayChoices,
  lockableLines,
  lockBox,
  TOOLS,
  toolButton,
} from "./controls.js";
import { comparisonLink, sideBySide, verdict } from "./figures.js";
import { act, download, fetched, keepPolling, known, openScenario, say } from "./server.js";

const PICKED = "#1565c0";

/** @type {Setting} */
const setting = JSON.parse(one("#town").textContent ?? "");
const [search, seconds] = /** @type {HTMLInputElement[]} */ ([one("#search"), one("#seconds")]);
const [scenarioChoice, bandChoice] = /** @type {HTMLSelectElement[]} */ (all("#scenario, #band"));
const scenarioTable = /** @type {HTMLDialogElement} */ (one("#scenarios"));
const townMap = new TownMap(one(".town-map"), setting, pick);
const pins = L.layerGroup().addTo(townMap.map);
const ui = {
  line: "",
  stop: "",
  view: "lines",
  tool: "",
  end: "",
  via: /** @type {Waypoint[]} */ ([]),
};
/** @type {WeakMap<HTMLElement, string>} */
const filledFor = new WeakMap();

const now = () => /** @type {State} */ (known.state);
const isSearching = () => known.job?.scenario === now().name;
const isEditable = () => !now().proposal && !isSearching();
/** @param {string} id */
const stopWith = (id) => now().plan.stops.find((stop) => stop.id === id);

/** @param {Partial<typeof ui>} changes */
function change(changes) {
  Object.assign(ui, changes);
  search.value = "";
  draw();
}

/** @param {string} line */
function choose(line) {
  if (ui.tool === "join" && line) return edit("join", { other: line });
  change({ line, stop: "", tool: "", via: [], ...(line && { view: "lines" }) });
  one(".details").scrollTop = 0;
  return undefined;
}

/** @param {Hit} hit */
async function pick({ at, stop, line }) {
  const tool = TOOLS[ui.tool];
  if (!tool && stop) change({ line: "", stop: stop.id });
  else if (!tool || ui.tool === "join") line || !tool ? choose(line?.key ?? "") : say(tool.hint);
  else if (stop) take(stop.id);
  else if (tool.new && !setting.isSchematic) {
    const name = await ask("No stop is here. Name a new one:", "");
    if (name !== null) take([name, at.lat, at.wrap().lng]);
  } else say(tool.hint);
}

/** @param {Waypoint} waypoint */
function take(waypoint) {
  if (TOOLS[ui.tool]?.many) change({ via: [...ui.via, waypoint] });
  else edit(ui.tool, { via: [waypoint], end: ui.end });
}

async function finish() {
  const name = ui.tool === "add_line" ? await ask("Name the new line:", "") : "";
  if (name !== null) edit(ui.tool, { via: ui.via, name });
}

/**
 * The line that it gives is then the chosen one.
 * @type {(action: string, details?: object) => Promise<void>}
 */
async function edit(action, details) {
  const before = new Set(now().plan.lines.map(({ key }) => key));
  if (!(await act(action, { line: ui.line, ...details }))) return;
  const added = now().plan.lines.find(({ key }) => !before.has(key));
  change({ line: added?.key ?? ui.line, stop: "", tool: "", via: [] });
  one(".details").scrollTop = 0;
}

/**
 * Only if what it rests on has changed, since an open list of choices would close.
 * @type {(element: HTMLElement, grounds: unknown, children: () => (Node | false)[]) => void}
 */
function fill(element, grounds, children) {
  if (filledFor.get(element) !== JSON.stringify(grounds)) refill(element, ...children());
  filledFor.set(element, JSON.stringify(grounds));
}

function draw() {
  const state = now();
  const line = state.plan.lines.find(({ key }) => key === ui.line);
  if (!isEditable() || !(line || ui.tool === "add_line")) Object.assign(ui, { tool: "", via: [] });
  drawBar(state);
  drawMap(state, line);
  drawDetails(state, line);
  fill(one("#figures"), known.version + state.name, () => verdict(state));
  fill(one("#hint"), [ui.tool, ui.via], () => hint(line));
  drawSearch();
}

/** @param {State} state */
function drawBar(state) {
  const { name, scenarios, plan } = state;
  fill(scenarioChoice, scenarios, () => scenarios.map((each) => new Option(each, each)));
  fill(bandChoice, plan.bands, () => ["All bands", ...plan.bands].map((each) => new Option(each)));
  scenarioChoice.value = name;
  bandChoice.hidden = plan.bands.length < 2;
  for (const id of /** @type {const} */ (["undo", "redo"])) {
    Object.assign(one(`#${id}`), { disabled: !(state[id] && isEditable()), title: state[id] });
  }
  for (const button of all("[data-show]")) {
    button.setAttribute("aria-pressed", String(button.dataset.show === ui.view));
  }
}

/** @type {(state: State, line: Line | undefined) => void} */
function drawMap({ plan, places, proposal }, line) {
  const ids = [ui.stop, ...ui.via].filter((each) => typeof each === "string" && each);
  const scene = {
    plan,
    places,
    band: bandChoice.selectedIndex - 1,
    view: ui.view,
    chosen: line && ui.view === "lines" ? [line.key] : [],
    grey: proposal?.kept,
    rings: new Map(ids.map((id) => [String(id), PICKED])),
  };
  document.body.classList.toggle("drawing", !!ui.tool);
  townMap.picksHiddenStops = !!ui.tool && ui.tool !== "join";
  townMap.show(scene);
  one(".key").replaceChildren(...mapKey(setting, scene));
  const points = ui.via.map((each) =>
    typeof each === "string"
      ? placeOf(/** @type {Stop} */ (stopWith(each)))
      : L.latLng(each[1], each[2]),
  );
  const style = { color: PICKED, interactive: false, weight: 2 };
  pins.clearLayers().addLayer(L.polyline(points, { ...style, dashArray: "6 6" }));
  for (const point of points) pins.addLayer(L.circleMarker(point, { ...style, radius: 7 }));
}

/** @type {(line: Line, usual: string) => HTMLElement} */
function endChoice({ stops, farEnd }, usual) {
  const ends = [stops[0], stops[farEnd || stops.length - 1]].map((at) => now().plan.stops[at]);
  const options = [
    new Option(usual, ""),
    ...ends.map(({ id, name }) => new Option(`at its end ${name}`, id)),
  ];
  const select = make("select", { "aria-label": "Which end" }, ...options);
  select.onchange = () => Object.assign(ui, { end: select.value });
  return select;
}

/** @param {Line | undefined} line */
function hint(line) {
  const tool = TOOLS[ui.tool];
  if (!tool) return [];
  const takesNew = !!tool.new && !setting.isSchematic;
  const inTheMiddle = () => pick({ at: townMap.map.getCenter() });
  return [
    make("span", {}, tool.hint, takesNew && " A click elsewhere makes a new stop."),
    !!(line && tool.end) && endChoice(line, tool.end),
    takesNew && actionButton("New stop at the map's centre", inTheMiddle),
    ui.via.length > 0 && actionButton("Back", () => change({ via: ui.via.slice(0, -1) })),
    !!tool.many &&
      actionButton("Done", finish, { class: "action main", disabled: ui.via.length < 2 }),
    actionButton("Cancel", () => change({ tool: "", via: [] })),
  ];
}

/** @type {(state: State, line: Line | undefined) => void} */
function drawDetails(state, line) {
  const [{ plan }, query, stop] = [state, search.value.trim(), stopWith(ui.stop)];
  fill(one("#controls"), [state.revision, isEditable(), ui.line, ui.stop, ui.tool, !query], () => {
    if (query) return [];
    if (stop) return [backButton(), make("h2", {}, stop.name)];
    return line ? lineControls(state, line) : planControls(state);
  });
  const list = query
    ? found([plan], query)
    : stop
      ? linesAt(plan, stop.id)
      : line && ui.tool !== "join"
        ? stopList(setting, plan, line, bandChoice.selectedIndex - 1)
        : lockableLines(state);
  refill(one("#list"), list);
}

/** @param {State} state */
function planControls({ plan, locked }) {
  if (!isEditable()) return [];
  const lockAll = actionButton(locked.length ? "Unlock all" : "Lock all", () =>
    act(locked.length ? "unlock" : "lock", { lines: plan.lines.map(({ name }) => name) }),
  );
  return [
    make(
      "div",
      { class: "tools" },
      toolButton("add_line", ui.tool),
      plan.lines.length > 0 && lockAll,
    ),
    make(
      "p",
      { class: "quiet" },
      plan.lines.length
        ? "Choose a line to change it. Tick those that Optimise must leave as they are."
        : "No line runs yet. Add one, or let Optimise propose a plan.",
    ),
  ];
}

/** @type {(state: State, line: Line) => (Node | false)[]} */
function lineControls(state, line) {
  if (!isEditable()) return [backButton(), lineHeading(line), headways(state.plan, line)];
  const rename = async () => {
    const name = await ask("The line's new name:", line.name);
    if (name !== null && name !== line.name) edit("rename", { name });
  };
  const tools = Object.keys(TOOLS).filter((each) => each !== "add_line");
  return [
    backButton(),
    lineHeading(line),
    make(
      "div",
      { class: "tools" },
      ...tools.map((each) => toolButton(each, ui.tool)),
      actionButton("Rename", rename, { "aria-label": "Rename the line" }),
      actionButton("Remove", () => edit("remove")),
      make("label", {}, lockBox(state, line.name), " Locked"),
    ),
    headwayChoices(setting, state.plan, line),
  ];
}

function drawSearch() {
  const [{ job }, { name, proposal, revision }] = [known, now()];
  one("#idle").hidden = !!(job || proposal);
  one("#running").hidden = !job;
  one("#progress").textContent = job && (isSearching() ? job.text : `${job.scenario}: ${job.text}`);
  fill(one("#proposal"), [revision, isSearching()], () => {
    if (!proposal) return [];
    const decision = make(
      "div",
      { class: "tools" },
      actionButton("Accept", () => act("accept"), { class: "action main" }),
      actionButton("Reject", () => act("reject")),
      comparisonLink("Compare with yours", { before: name, after: name, proposal: "" }),
    );
    return [
      make("h2", {}, isSearching() ? "The best so far" : "A proposal"),
      ...proposal.changes.map((text) => make("p", {}, text)),
      !isSearching() && decision,
    ];
  });
}

async function drawScenarios() {
  const summaries = await (await fetched("scenarios"))?.json();
  if (summaries) refill(one(".long", scenarioTable), sideBySide(summaries, now().name));
}

/** @type {(action: string, question: string, suggestion?: string) => Promise<void>} */
async function askAndAct(action, question, suggestion) {
  const name = await ask(question, suggestion);
  if (name !== null) act(action, { name });
}

for (const [id, onclick] of Object.entries({
  begin: () => askAndAct("begin", "Name the new scenario:", ""),
  copy: () => askAndAct("copy", "Name the copy:", `${now().name} 2`),
  rename: () => askAndAct("rename_scenario", "The scenario's new name:", now().name),
  delete: () => askAndAct("delete", `Delete ${now().name} and its files? This cannot be undone.`),
  "side-by-side": () => drawScenarios().then(() => scenarioTable.showModal()),
  undo: () => act("undo"),
  redo: () => act("redo"),
  optimise: () => seconds.reportValidity() && act("optimise", { seconds: Number(seconds.value) }),
  "time-trips": () =>
    seconds.reportValidity() && act("time_trips", { seconds: Number(seconds.value) }),
  stop: () => act("stop"),
})) {
  one(`#${id}`).onclick = onclick;
}
scenarioChoice.onchange = () => openScenario(scenarioChoice.value);
bandChoice.onchange = draw;
search.oninput = draw;
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  one(".found button")?.click();
});

document.addEventListener("click", (event) => {
  const target = within(
    event,
    "button[data-line], [data-stop], [data-tool], [data-show], [data-export]",
  );
  const { line, stop, tool, show, export: file } = target?.dataset ?? {};
  if (line !== undefined) {
    const { plan } = now();
    const own = plan.lines.find(({ key }) => key === line);
    if (own && ui.tool !== "join") townMap.fit(own.stops.map((at) => plan.stops[at]));
    choose(line);
  } else if (stop !== undefined) {
    const own = /** @type {Stop} */ (stopWith(stop));
    if (ui.tool) townMap.map.panInside(placeOf(own), { padding: [60, 110], animate: false });
    else townMap.fit([own]);
    pick({ at: placeOf(own), stop: own });
  } else if (tool) change({ tool: tool === ui.tool ? "" : tool, end: "", via: [], view: "lines" });
  else if (show) change({ view: show });
  else if (file) download(file, now().name);
});

document.addEventListener("keydown", (event) => {
  if (within(event, "dialog")) return;
  const key =
    (event.ctrlKey || event.metaKey) &&
    !within(event, "input:not([type=checkbox])") &&
    event.key.toLowerCase();
  if (event.key === "Escape") change(ui.tool ? { tool: "", via: [] } : { line: "", stop: "" });
  else if (key === "z" || key === "y") {
    event.preventDefault();
    one(key === "y" || event.shiftKey ? "#redo" : "#undo").click();
  }
});

document.addEventListener("answer", (event) => {
  if (!(event instanceof CustomEvent && event.detail)) return drawSearch();
  ui.via = ui.via.filter((each) => typeof each !== "string" || stopWith(each));
  if (scenarioTable.open) drawScenarios();
  return draw();
});

townMap.map.scrollWheelZoom.enable();
townMap.map.doubleClickZoom.disable();
keepPolling();
