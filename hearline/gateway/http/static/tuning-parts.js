// What the tuning views share: addresses, requests, figures, and the button that plays a recognition.

import { request, respond } from "./api.js";
import { button, element } from "./dom.js";
import { play, stop } from "./player.js";

const RETRY_MILLISECONDS = 2000;

export const queryOf = (parameters) => new URLSearchParams(Object.entries(parameters).filter(([, value]) => (value ?? "") !== ""));

export const address = (view, parameters = {}) => `#/${view}?${queryOf(parameters)}`.replace(/\?$/, "");

// Writes a choice into the address, for a reload, and draws nothing.
export const remember = (view, parameters) => history.replaceState(null, "", address(view, parameters));

export const get = (route, parameters, signal) => request(`v1/tuning/${route}?${queryOf(parameters)}`, { signal });

export function send(route, members, signal) {
  const headers = { "Content-Type": "application/json" };
  return request(`v1/tuning/${route}`, { method: "POST", headers, body: JSON.stringify(members), signal });
}

// Work on audio is refused while calls need the server, so it is asked for again until it is stopped.
export async function patiently(ask, signal, waiting) {
  for (;;) {
    try {
      return await ask();
    } catch (error) {
      if (error.status !== 503) throw error;
      waiting(`Waiting: ${error.message}.`);
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    signal.throwIfAborted();
  }
}

export const number = (count) => count.toLocaleString("en-US");
export const counted = (count, noun, plural = `${noun}s`) => `${number(count)} ${count === 1 ? noun : plural}`;
export const percent = (share) => (Number.isFinite(share) ? `${(100 * share).toFixed(1)}%` : "–");
export const decimal = (value) => value?.toFixed(2) ?? "–";
export const sentence = (text) => text[0].toUpperCase() + text.slice(1).replace(/[^.]$/, "$&.");

export const card = (...children) => element("section", "card", ...children);
export const quiet = (...children) => element("p", "quiet", ...children);
export const code = (text) => element("code", "", text);
export const problemLine = () => Object.assign(element("p", "problem"), { role: "alert" });
export const statusLine = () => Object.assign(element("span", "quiet"), { role: "status" });

export function heading(title, ...controls) {
  return element("div", "heading", element("h2", "", title), element("span", "spacer"), ...controls);
}

// `options` are pairs of a value and its title.
export function choice(title, options, chosen, changed) {
  const select = element("select", "", ...options.map(([value, text]) => new Option(text, value, false, value === chosen)));
  Object.assign(select, { id: `choice-${title.toLowerCase().replaceAll(" ", "-")}`, ariaLabel: title });
  select.addEventListener("change", () => changed(select.value));
  return select;
}

// On a narrow screen each row is a block, and its cells carry their titles.
export function grid(className, titles, rows) {
  const head = element("tr", "", ...titles.map((title) => element("th", "", title)));
  const body = rows.map((row) => element("tr", "", ...row.map((cell, at) => {
    const node = element("td", "", cell);
    node.dataset.title = head.children[at].textContent;
    return node;
  })));
  return element("table", `grid ${className}`, element("thead", "", head), element("tbody", "", ...body));
}

export function figures(...entries) {
  const tiles = entries.map(([title, value, note = "", tone = ""]) =>
    element("div", tone, element("dt", "", title), element("dd", "", element("b", "", value), element("small", "", note))));
  return element("dl", "figures", ...tiles);
}

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(element("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function toPaste(title, text) {
  // A line breaks between words, and not within an option.
  const shown = element("pre", "", ...text.split(/( )/).map((word) => (word === " " ? word : element("span", "", word))));
  const copy = button("Copy", async () => {
    getSelection().selectAllChildren(shown);
    // Over plain HTTP a page has no clipboard, and the selection must do.
    copy.textContent = await navigator.clipboard?.writeText(text).then(() => "Copied", () => null) ?? "Selected";
  }, "small");
  return element("div", "paste", element("h3", "", title), shown, copy);
}

let plays = 0;

export function silence() {
  plays++;
  stop();
}

// Each press plays the next of `ids`. The button's `start` plays from the beginning.
export function playButton(ids, problem, className = "small") {
  let turn = 0;
  let own = null;
  const node = button("Play", () => (own === plays ? silence() : node.start()), `play ${className}`);
  node.start = async () => {
    silence();
    const mine = (own = plays);
    node.textContent = "Stop";
    try {
      const audio = await (await respond(`v1/recognitions/${ids[turn++ % ids.length]}/audio`)).blob();
      if (mine === plays && node.isConnected) await play(audio);
    } catch (error) {
      problem.textContent = sentence(error.message);
    }
    if (own !== mine) return;
    own = null;
    node.textContent = "Play";
  };
  return node;
}

// Empty, and so unseen, if new calls leave their audio.
export function keepingNotice({ enabled, words, guesses, audio, grammars, chosen, sample }, grammar) {
  const setting = (name, value) => [code(`records.${name} = ${value}`), " (", code(`HEARLINE_RECORDS__${name.toUpperCase()}=${value}`), ")"];
  const notice = (...parts) => element("p", "notice", ...parts, ", and restart the server.");
  if (!enabled) return notice("Recognitions are not being recorded. Set ", ...setting("enabled", true));
  if (!audio) {
    const lack = words && guesses ? "Audio is" : words ? "Audio and rejected guesses are" : "Words and audio are";
    const less = words && guesses ? [] : ["For the words alone, set ", code("records.words"), " and ", code("records.guesses"), ". "];
    return notice(`${lack} not being kept. `, ...less, "To hear, label and replay calls, set ", ...setting("audio", true));
  }
  if (!chosen) {
    return notice("Words and audio are kept only where one of these is active: ", code(grammars.join(", ")), ". Add ", code(grammar), " to ", code("records.grammars"));
  }
  if (sample === 0) return notice("Words and audio are kept for no calls. Raise ", code("records.sample"));
  return element("p", "notice");
}
