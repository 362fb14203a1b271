// The tools that change a line, and the questions that they ask.

import { make, one } from "../map/dom.js";
import { byName, lineRow } from "../map/panel.js";
import { act, known, say } from "./server.js";

/**
 * By action. `many` tools take stops until Done, and `new` ones a free place too.
 * `end` says which end moves, unless one is chosen.
 * @type {Record<string, {label: string, hint: string, many?: boolean, new?: boolean, end?: string}>}
 */
export const TOOLS = {
  extend: {
    label: "Extend",
    hint: "Click the stop to extend it to.",
    new: true,
    end: "at its nearer end",
  },
  shorten: { label: "Shorten", hint: "Click its new last stop.", end: "by the shorter part" },
  add_stop: { label: "Add a stop", hint: "Click a stop for it to call at.", new: true },
  reroute: {
    label: "Reroute",
    hint: "Click where it leaves its way, any stops on the new one, and where it is back.",
    many: true,
    new: true,
  },
  split: { label: "Split", hint: "Click the stop at which it becomes two lines." },
  join: { label: "Join", hint: "Click the other line, on the map or in the list." },
  add_line: {
    label: "Add a line",
    hint: "Click its ends in turn, with any stops that it must pass between.",
    many: true,
    new: true,
  },
};

/** @type {(label: string, onClick: () => unknown, attributes?: object) => HTMLElement} */
export const actionButton = (label, onClick, attributes) =>
  Object.assign(make("button", { class: "action", ...attributes }, label), { onclick: onClick });

/** @type {(action: string, current: string) => HTMLElement} */
export const toolButton = (action, current) =>
  make(
    "button",
    { class: "action", "data-tool": action, "aria-pressed": String(action === current) },
    TOOLS[action].label,
  );

/**
 * Null if cancelled, or if another scenario is open by then.
 * Without a suggestion, it only asks whether to go on.
 * @type {(question: string, suggestion?: string) => Promise<string | null>}
 */
export function ask(question, suggestion) {
  const dialog = /** @type {HTMLDialogElement} */ (one("#question"));
  const input = /** @type {HTMLInputElement} */ (one("input", dialog));
  const isText = suggestion !== undefined;
  one("span", dialog).textContent = question;
  Object.assign(input, { value: suggestion ?? "", hidden: !isText, required: isText });
  dialog.returnValue = "";
  dialog.showModal();
  input.select();
  const name = known.state?.name;
  return new Promise((resolve) => {
    dialog.onclose = () => {
      const isSame = known.state?.name === name;
      if (dialog.returnValue && !isSame) say(`${name} was changed elsewhere, so nothing was done.`);
      resolve(dialog.returnValue && isSame ? input.value : null);
    };
  });
}

/** @type {(state: State, name: string) => HTMLElement} */
export function lockBox({ locked, proposal }, name) {
  const [checked, label] = [locked.includes(name), `Lock ${name}`];
  const box = make("input", {
    type: "checkbox",
    checked,
    disabled: !!proposal,
    "aria-label": label,
    title: label,
  });
  box.onchange = () => act(box.matches(":checked") ? "lock" : "unlock", { lines: [name] });
  return box;
}

/** @type {(state: State) => HTMLElement} */
export const lockableLines = (state) =>
  make(
    "div",
    { class: "line-list" },
    ...byName(state.plan.lines).map((line) =>
      make("div", { class: "lockable" }, lockBox(state, line.name), lineRow(line, line.headway)),
    ),
  );

/** @type {(setting: Setting, plan: Plan, line: Line) => HTMLElement} */
export function headwayChoices({ headways }, plan, line) {
  /** @type {(label: string, band: string | null, now: string) => HTMLElement} */
  const choice = (label, band, now) => {
    const texts = new Set([...headways.map(({ text }) => text), ...(band ? ["off"] : []), now]);
    const options = [...texts].map((text) => make("option", { selected: text === now }, text));
    const select = make("select", { "aria-label": `Headway: ${label}` }, ...options);
    select.onchange = async () => {
      const minutes = headways.find(({ text }) => text === select.value)?.minutes ?? null;
      if (!(await act("set_headway", { line: line.name, minutes, band }))) select.value = now;
    };
    return make("label", {}, label, select);
  };
  const bands = plan.bands.length > 1 ? plan.bands : [];
  const running = new Set(line.bands.flatMap((each) => each?.headway ?? []));
  return make(
    "div",
    { class: "by-band" },
    choice(
      bands.length ? "All day" : "Runs every",
      null,
      running.size > 1 ? "varies" : [...running][0],
    ),
    ...bands.map((band, at) => choice(band, band, line.bands[at]?.headway ?? "off")),
  );
}
