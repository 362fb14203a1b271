// Making and finding elements. Text is only ever set as text.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | undefined>} attributes
 * @param {...(Node | string | false | null | undefined)} children
 */
export function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, String(value));
  }
  element.append(...children.filter((child) => !!child).map((child) => child || ""));
  return element;
}

/** @type {(selector: string, root?: ParentNode) => HTMLElement[]} */
export const all = (selector, root = document) =>
  /** @type {HTMLElement[]} */ ([...root.querySelectorAll(selector)]);

/** @type {(selector: string, root?: ParentNode) => HTMLElement} */
export const one = (selector, root = document) => all(selector, root)[0];

/** @type {(event: Event, selector: string) => HTMLElement | null} */
export const within = (event, selector) =>
  event.target instanceof Element ? event.target.closest(selector) : null;

/** @param {number} value */
export const whole = (value) => Math.round(value).toLocaleString("en");

/** @type {WeakMap<HTMLElement, string | null>} The row by which a list was left. */
const lastLeft = new WeakMap();

/**
 * Replace the children, and keep the keyboard's place among them.
 * @param {HTMLElement} parent
 * @param {(Node | false)[]} children
 */
export function refill(parent, ...children) {
  const focused = document.activeElement;
  const had = focused instanceof HTMLElement && parent.contains(focused) ? focused : null;
  parent.replaceChildren(...children.filter((child) => child !== false));
  if (!had) return;
  /** @param {HTMLElement} each */
  const label = (each) => each.getAttribute("aria-label") ?? each.textContent;
  const controls = all("button:enabled, select:enabled, input:enabled, a", parent);
  const left = lastLeft.get(parent);
  const same = controls.find((each) => label(each) === label(had));
  const former = controls.find((each) => label(each) === left);
  if (!same && !former && had.matches("[data-line]:not(.back)")) lastLeft.set(parent, label(had));
  (same ?? former ?? controls[0])?.focus({ preventScroll: !former });
}
