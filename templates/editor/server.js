// Talking to the server, which holds all the work. The page only shows it.

import { make, one } from "../map/dom.js";

const BETWEEN_POLLS = 300; // milliseconds
const GONE = "The editor does not answer. All is saved; start `lpdsl serve` again to go on.";

/** The document hears `answer` whenever this changes. */
export const known = /** @type {Answer} */ ({ version: -1, job: null, state: null });

/** Requests wait for each other, so that each is made on the answer before it. */
let queue = Promise.resolve(true);

/** @param {string} text Nothing takes the message away. */
export function say(text) {
  const close = make("button", { "aria-label": "Close the message" }, "×");
  close.onclick = () => say("");
  one("#message").replaceChildren(...(text ? [close, text] : []));
}

/** @type {(address: string, options?: RequestInit) => Promise<Response | null>} */
export async function fetched(address, options) {
  const response = await fetch(address, options).catch(() => null);
  if (!response?.ok) say(!response || response.status === 403 ? GONE : await response.text());
  else if (one("#message").textContent?.includes(GONE)) say("");
  return response?.ok ? response : null;
}

/** @param {() => Promise<Response | null>} request */
function inTurn(request) {
  queue = queue.then(async () => {
    /** @type {Answer | undefined} */
    const answer = await (await request())?.json().catch(() => undefined);
    if (!answer) return false;
    Object.assign(known, answer, { state: answer.state ?? known.state });
    if (answer.state)
      history.replaceState(null, "", `#${new URLSearchParams({ scenario: answer.state.name })}`);
    document.dispatchEvent(new CustomEvent("answer", { detail: !!answer.state }));
    return true;
  });
  return queue;
}

/** @type {(action: string, details?: object) => Promise<boolean>} Whether it was done. */
export function act(action, details) {
  const { name } = known.state ?? {};
  return inTurn(() => {
    const body = JSON.stringify({
      action,
      scenario: name,
      revision: known.state?.revision,
      ...details,
    });
    say("");
    return fetched("act", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body,
    });
  });
}

/** @param {string} scenario */
export const openScenario = (scenario) =>
  inTurn(() => fetched(`state?${new URLSearchParams({ scenario })}`));

export async function keepPolling() {
  await openScenario(new URLSearchParams(location.hash.slice(1)).get("scenario") ?? "");
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, BETWEEN_POLLS));
    await inTurn(() => {
      const asked = { scenario: known.state?.name ?? "", seen: String(known.version) };
      return fetched(`state?${new URLSearchParams(asked)}`);
    });
  }
}

/** @type {(file: string, scenario: string) => Promise<void>} */
export async function download(file, scenario) {
  say("Writing it…");
  const response = await fetched(`export/${file}?${new URLSearchParams({ scenario })}`);
  if (!response) return;
  const [href, name] = [URL.createObjectURL(await response.blob()), `${scenario}-${file}`];
  make("a", { href, download: name }).click();
  const warnings = JSON.parse(response.headers.get("Warnings") ?? "[]");
  say([`${name} is among your downloads.`, ...warnings].join("\n"));
}
