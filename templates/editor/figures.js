// What the plan does: its figures, its broken rules, and who gains and loses.

import { make } from "../map/dom.js";

/** @type {(row: FigureRow | undefined) => HTMLElement} */
const figureCell = (row) =>
  make("td", {}, make("b", {}, row?.value), make("small", {}, row?.change));

/** @type {(isExact: boolean) => HTMLElement} */
const exactness = (isExact) =>
  make("span", { class: isExact ? "quiet" : "guess" }, isExact ? "exact" : "estimate");

/** @type {(state: State, kind: "figures" | "trips") => HTMLElement} */
function figureTable(state, kind) {
  const [rows, own] = [state[kind], state.proposal?.own[kind] ?? []];
  const hasToday = rows.some((row) => row.before);
  const headings = [
    "",
    hasToday && "Today",
    own.length > 0 && "Yours",
    state.proposal ? "Proposal" : "Now",
  ];
  const body = rows.map((row, at) =>
    make(
      "tr",
      {},
      make("td", { class: "text" }, row.name),
      hasToday && make("td", {}, row.before),
      own.length > 0 && make("td", {}, own[at]?.value, make("small", {}, own[at]?.change)),
      figureCell(row),
    ),
  );
  return make(
    "table",
    { class: kind === "figures" && !state.isExact && "is-estimate", "data-kind": kind },
    make("thead", {}, make("tr", {}, ...headings.map((x) => x !== false && make("th", {}, x)))),
    make("tbody", {}, ...body),
  );
}

/** @param {string} text In which backticks quote the spec. */
const quoting = (text) =>
  text.split("`").map((part, at) => (at % 2 ? make("code", {}, part) : part));

/** @type {(texts: string[]) => HTMLElement} */
const bullets = (texts) =>
  make("ul", { tabindex: 0 }, ...texts.map((x) => make("li", {}, ...quoting(x))));

/** @type {(state: State) => (Node | false)[]} */
export function verdict(state) {
  const { broken, notes, trips } = state;
  const answers = Object.entries(state.answers).filter(([, text]) => text);
  return [
    ...state.alerts.map((text) => make("p", { class: "alert", role: "alert" }, text)),
    trips.length > 0 && make("h2", {}, "Trip by trip"),
    trips.length > 0 && figureTable(state, "trips"),
    make("h2", { id: "exactness" }, "By headways ", exactness(state.isExact)),
    trips.length > 0 &&
      make("p", { class: "quiet" }, "These know no connections, and count vehicles in fractions."),
    figureTable(state, "figures"),
    broken.length
      ? make(
          "div",
          { id: "broken", class: "alert" },
          make("b", {}, "Broken rules"),
          bullets(broken),
        )
      : make("p", { id: "broken", class: "added" }, "No rule is broken."),
    notes.length > 0 && make("div", { class: "alert mild" }, bullets(notes)),
    make(
      "dl",
      { class: "answers" },
      ...answers.map(([name, text]) => make("div", {}, make("dt", {}, name), make("dd", {}, text))),
    ),
    make("p", { class: "quiet" }, `Saved in ${state.folder}`),
  ];
}

/** @type {(text: string, asked: Record<string, string>) => HTMLElement} */
export const comparisonLink = (text, asked) =>
  make("a", { href: `compare?${new URLSearchParams(asked)}`, target: "_blank" }, text);

/** @type {(summaries: Summary[], current: string) => HTMLElement} */
export function sideBySide(summaries, current) {
  /** @type {(name: string, today: string, cell: (each: Summary) => HTMLElement) => HTMLElement} */
  const row = (name, today, cell) => {
    const cells = [make("td", {}, today), ...summaries.map(cell)];
    for (const [at, each] of cells.entries())
      each.dataset.heading = summaries[at - 1]?.name ?? "Today";
    return make("tr", {}, make("td", { class: "text" }, name), ...cells);
  };
  const figures = /** @type {const} */ (["figures", "trips"]).flatMap((kind) =>
    (summaries.find((each) => each[kind].length)?.[kind] ?? []).map(({ name, before }, at) =>
      row(kind === "trips" ? `${name}, trip by trip` : name, before, (x) =>
        figureCell(x[kind][at]),
      ),
    ),
  );
  /** @param {Summary} summary */
  const links = ({ name, hasToday }) =>
    make(
      "td",
      {},
      hasToday && comparisonLink("Against today", { after: name }),
      name !== current && comparisonLink(`Against ${current}`, { before: current, after: name }),
    );
  const names = ["", "Today", ...summaries.map(({ name }) => name)];
  return make(
    "table",
    {},
    make("thead", {}, make("tr", {}, ...names.map((name) => make("th", {}, name)))),
    make(
      "tbody",
      {},
      ...figures,
      row("Broken rules", "", ({ broken }) => make("td", {}, String(broken))),
      row("The figures are", "", ({ isExact }) => make("td", {}, exactness(isExact))),
      row("Two maps", "", links),
    ),
  );
}
