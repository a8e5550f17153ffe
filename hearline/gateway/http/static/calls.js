// The list of live and recent calls. Rows are kept in place, so an open one stays open and focus stays put.

import { Unauthorized, listCalls } from "./api.js";
import { byId, element, setBadge, setText, table } from "./dom.js";
import { isLocked } from "./token.js";

const POLL_MILLISECONDS = 2000;
const NOTHING = "–";
const CODECS = { pcmu: "PCMU", pcma: "PCMA", gsm: "GSM", g729: "G.729" };

const COLUMNS = {
  Call: (call) => element("code", "", call.call_id),
  Started: (call) => new Date(1000 * call.started).toLocaleTimeString(),
  Length: (call) => (call.ended === null ? element("span", "badge good", "Live") : clock(call.seconds)),
  Codec: ({ audio }) => CODECS[audio.codec] ?? audio.codec ?? NOTHING,
  Features: ({ audio }) => audio.features ?? NOTHING,
  Loss: ({ audio }) => (audio.packets ? `${((100 * audio.lost) / (audio.packets + audio.lost)).toFixed(1)}%` : NOTHING),
  Jitter: ({ audio }) => (audio.packets ? `${audio.jitter_ms.toFixed(0)} ms` : NOTHING),
  "Last result": lastResult,
};

const list = byId("calls");
let rows = new Map();

export async function followCalls() {
  byId("call-titles").append(...Object.keys(COLUMNS).map((title) => element("span", "", title)));
  await refreshCalls();
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    if (!document.hidden && !isLocked() && byId("follow").checked) await refreshCalls();
  }
}

export async function refreshCalls() {
  let listed;
  try {
    listed = await listCalls();
  } catch (error) {
    const locked = error instanceof Unauthorized;
    return setBadge(byId("server"), locked ? "Locked" : "Not connected", locked ? "doubtful" : "bad");
  }
  setBadge(byId("server"), "Connected", "good");
  const { live, recent, live_count: count } = listed;
  const cut = count > live.length ? ` (the newest ${live.length} are listed)` : "";
  setText(byId("call-count"), `${count} live${cut}, ${recent.length} recent`);
  showRows([...live, ...recent]);
}

function showRows(calls) {
  byId("no-calls").hidden = calls.length > 0;
  byId("call-titles").hidden = calls.length === 0;
  const before = rows;
  const focused = list.contains(document.activeElement) ? document.activeElement : null;
  rows = new Map();
  for (const [at, call] of calls.entries()) {
    const key = `${call.number} ${call.started}`;
    const row = before.get(key) ?? new Row();
    rows.set(key, row);
    row.update(call);
    if (list.children[at] !== row.node) list.insertBefore(row.node, list.children[at] ?? null);
  }
  while (list.children.length > calls.length) list.lastChild.remove();
  focused?.focus({ preventScroll: true });
}

class Row {
  #summary = element("summary", "call-row");
  #details = element("div", "call-details");
  node = element("li", "", element("details", "", this.#summary, this.#details));

  update(call) {
    const cells = Object.entries(COLUMNS).map(([title, cell]) => element("span", "", element("span", "label", `${title} `), cell(call)));
    cells.at(-1).className = "last";
    replaceIfChanged(this.#summary, [...cells, ...call.notes.map((note) => element("span", "note", note))]);
    replaceIfChanged(this.#details, details(call));
  }
}

// Text that is replaced loses its selection, and nobody could copy a Call-ID.
function replaceIfChanged(parent, nodes) {
  for (const [at, node] of nodes.entries()) {
    const old = parent.children[at];
    if (!old) parent.append(node);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  }
  while (parent.children.length > nodes.length) parent.lastChild.remove();
}

function clock(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

function lastResult({ turns }) {
  const turn = turns.at(-1);
  if (!turn) return NOTHING;
  const badge = element("span", turn.confidence === null ? "badge doubtful" : "badge good", turn.cause);
  return element("span", "", badge, turn.text === null ? "" : ` “${turn.text}”`);
}

function details(call) {
  const { audio, turns } = call;
  const facts = [
    `${call.kind === "mrcp" ? "MRCP" : "Dial-in"} from ${call.peer}${call.dialled && ` to ${call.dialled}`}.`,
    `${audio.packets} packets received, ${audio.lost} lost.`,
    call.ended === null ? "" : `Ended: ${call.ended}.`,
    call.turn_count > turns.length ? `These are the last ${turns.length} of ${call.turn_count} requests.` : "",
    call.shows_words ? "" : "The caller's words are not kept, since http.show_words is off.",
  ];
  const nodes = [element("p", "quiet", facts.filter(Boolean).join(" "))];
  if (turns.length) {
    const titles = ["At", "Request", "Grammars", "Cause", "Confidence", ...(call.shows_words ? ["Words", "Meaning"] : [])];
    nodes.push(table(titles, turns.map((turn) => turnCells(turn).slice(0, titles.length))));
  }
  return nodes;
}

function turnCells(turn) {
  return [
    clock(turn.seconds),
    turn.name,
    turn.grammars || NOTHING,
    turn.reason ? `${turn.cause}: ${turn.reason}` : turn.cause,
    turn.confidence === null ? NOTHING : `${turn.confidence.toFixed(2)}, ${turn.mode}`,
    turn.text ?? NOTHING,
    element("code", "", turn.meaning ?? NOTHING),
  ];
}
