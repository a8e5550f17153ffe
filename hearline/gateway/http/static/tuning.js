// The tuning page. Its address is #/VIEW?grammar=..., and holds all that a view shows.

import { byId, button, element, link } from "./dom.js";
import { showMasthead } from "./masthead.js";
import { stop } from "./player.js";
import { server } from "./server.js";
import { exportView } from "./tuning-export.js";
import { grammarsView } from "./tuning-grammars.js";
import { outsideView } from "./tuning-outside.js";
import { address, card, get, keepingNotice, quiet, sentence } from "./tuning-parts.js";
import { labelView, recognitionsView } from "./tuning-recognitions.js";
import { replayView } from "./tuning-replay.js";
import { thresholdView } from "./tuning-threshold.js";

// A view takes its parameters, and a context: `signal`, which aborts when it is left, `keeping`, and
// `whenShown`, for what needs its nodes to be on the page. It gives its nodes.
const VIEWS = {
  grammars: ["Grammars", grammarsView],
  recognitions: ["Recognitions", recognitionsView],
  label: ["Label", labelView],
  outside: ["Outside the grammar", outsideView],
  threshold: ["Threshold", thresholdView],
  replay: ["Edit and replay", replayView],
  export: ["Export", exportView],
};
const OF_ALL = ["grammars", "recognitions", "label"];
const OF_ONE = Object.keys(VIEWS).slice(1);

const view = byId("view");
let leaving = new AbortController();

async function show() {
  leaving.abort();
  stop();
  const { signal } = (leaving = new AbortController());
  const [, asked, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  const parameters = Object.fromEntries(new URLSearchParams(query));
  const { grammar } = parameters;
  const offered = grammar ? OF_ONE : OF_ALL;
  const name = offered.includes(asked) ? asked : offered[0];
  const focused = document.activeElement;
  showPlace(name, offered, parameters);
  view.ariaBusy = "true";
  let nodes, keeping, shown;
  try {
    keeping = await get("keeping", { grammar }, signal);
    nodes = await VIEWS[name][1](parameters, { signal, keeping, whenShown: (then) => (shown = then) });
  } catch (error) {
    nodes = failure(error, keeping, grammar);
  }
  if (signal.aborted) return;
  view.replaceChildren(...nodes);
  view.ariaBusy = null;
  // A control that was drawn again keeps the focus.
  if (!focused.isConnected) (byId(focused.id) ?? view).focus({ preventScroll: true });
  shown?.();
}

function showPlace(current, offered, { grammar, q }) {
  document.title = [VIEWS[current][0], grammar, "Hearline"].filter(Boolean).join(" · ");
  const trail = grammar ? [link(address("grammars"), "Grammars"), "/", element("h2", "", grammar)] : [element("h2", "", "All grammars")];
  byId("trail").replaceChildren(...trail);
  const tabs = offered.map((name) =>
    Object.assign(link(address(name, { grammar }), VIEWS[name][0]), { id: `tab-${name}`, ariaCurrent: name === current ? "page" : null }),
  );
  byId("tabs").replaceChildren(...tabs);
  byId("q").value = q ?? "";
}

function failure(error, keeping, grammar) {
  if (error.status === 401) return [];
  if (error.status === 422 && keeping) {
    const notice = keepingNotice(keeping, grammar);
    const otherwise = quiet("Audio is being kept now, so the next call may bring some. It is never kept for a card, or for a request that opts out.");
    return [card(element("p", "", sentence(error.message)), notice.textContent || !error.message.startsWith("no audio") ? notice : otherwise)];
  }
  return [card(Object.assign(element("p", "problem", sentence(error.message), button("Try again", show, "small")), { role: "alert" }))];
}

byId("find").addEventListener("submit", (event) => {
  event.preventDefault();
  const before = location.hash;
  location.hash = address("recognitions", { q: byId("q").value.trim() });
  if (location.hash === before) show();
});
// A link to where one is already fires no event, and should bring the view up to date.
document.addEventListener("click", ({ target }) => target.closest("#tabs a")?.hash === location.hash && show());
addEventListener("hashchange", show);
server.addEventListener("unlocked", show);
showMasthead("Tuning");
show();
