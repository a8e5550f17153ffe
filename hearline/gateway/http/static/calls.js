// The list of live and recent calls. Rows are changed in place, so an open one stays open and focus stays put.

import { byId, dateTime, element, link, patch, setText, table } from "./dom.js";
import { server } from "./server.js";

const NOTHING = "–";
const CODECS = { pcmu: "PCMU", pcma: "PCMA", gsm: "GSM", g729: "G.729", g722: "G.722" };
const NO_CALLS = "No calls yet. Dial in from a softphone, or point an MRCP client at this server.";

// Each cell's title is drawn by the style sheet, so that it is not copied with the cell.
const COLUMNS = {
  "Call-ID": identifiers,
  "Last result": lastResult,
  Started: (call) => dateTime(call.started),
  Length: length,
  Codec: ({ audio }) => CODECS[audio.codec] ?? audio.codec ?? NOTHING,
  Loss: ({ audio }) => (audio.packets ? `${((100 * audio.lost) / (audio.packets + audio.lost)).toFixed(1)}%` : NOTHING),
  Jitter: ({ audio }) => (audio.packets ? `${audio.jitter_ms.toFixed(0)} ms` : NOTHING),
};

const list = byId("calls");
const follow = byId("follow");
let rows = new Map();
let status = null;
let listing = null; // the last that was taken, with its time

export function followCalls() {
  byId("call-titles").append(...Object.keys(COLUMNS).map((title) => element("span", "", title)));
  byId("call-titles").firstChild.append(" and channel");
  server.addEventListener("status", ({ detail }) => {
    status = detail;
    if (status.calls && (follow.checked || !listing)) listing = { ...status.calls, time: Date.now() / 1000 };
    show();
  });
  follow.addEventListener("change", () => status && show());
}

function show() {
  const isCurrent = Boolean(status.calls) && follow.checked;
  const { live = [], recent = [], live_count: count } = listing ?? {};
  const calls = [...live, ...recent];
  const cut = count > live.length ? ` (the newest ${live.length} are listed)` : "";
  setText(byId("call-count"), isCurrent ? `${count} live${cut}, ${recent.length} recent` : "");
  setText(byId("calls-notice"), notice(isCurrent, calls.length > 0));
  byId("calls-notice").hidden = isCurrent && calls.length > 0;
  byId("call-titles").hidden = calls.length === 0;
  showRows(calls, isCurrent);
}

function notice(isCurrent, hasCalls) {
  if (isCurrent) return NO_CALLS;
  const why = status.calls ? "The list is paused." : status.title === "Locked" ? "The list needs the token." : "The server gives no list.";
  return hasCalls ? `${why} These calls are as of ${dateTime(listing.time).textContent}.` : why;
}

function showRows(calls, isCurrent) {
  const before = rows;
  rows = new Map();
  for (const [at, call] of calls.entries()) {
    const key = `${call.number} ${call.started}`;
    const row = before.get(key) ?? new Row();
    rows.set(key, row);
    row.update(call, isCurrent);
    // A node that is moved loses the focus and the selection, so the others move around it.
    const isInUse = row.node.contains(document.activeElement) || row.node.contains(getSelection().anchorNode);
    if (isInUse) while (list.children[at] !== row.node) list.children[at].remove();
    else if (list.children[at] !== row.node) list.insertBefore(row.node, list.children[at] ?? null);
  }
  while (list.children.length > calls.length) list.lastChild.remove();
}

class Row {
  #summary = element("summary", "call-row");
  #details = element("div", "call-details");
  node = element("li", "", element("details", "", this.#summary, this.#details));

  update(call, isCurrent) {
    const cells = Object.entries(COLUMNS).map(([title, cell]) => titled(element("span", "", cell(call, isCurrent)), title));
    patch(this.#summary, [...cells, ...call.notes.map((note) => element("span", "note", note))]);
    patch(this.#details, details(call));
  }
}

function titled(node, title) {
  node.dataset.title = title;
  return node;
}

function clock(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

function identifiers(call) {
  const channels = call.channels.map((channel) => titled(element("code", "channel", channel), "Channel"));
  return element("span", "identifiers", element("code", "call-id", call.call_id), ...channels);
}

function length(call, isCurrent) {
  if (call.ended !== null) return clock(call.seconds);
  return isCurrent ? element("span", "badge good", "Live") : element("span", "badge", "Was live");
}

// A request that was stopped has no result. Every caller who hangs up on a question leaves one.
function lastResult({ turns }) {
  const turn = turns.findLast(({ cause }) => cause !== "stopped") ?? turns.at(-1);
  if (!turn) return NOTHING;
  const isGood = turn.confidence !== null || /^(000|SIP 2)/.test(turn.cause);
  const badge = element("span", isGood ? "badge good" : "badge doubtful", turn.cause);
  const more = turn.text === null ? turn.reason : `“${turn.text}”`;
  return element("span", "", badge, ` ${more}`);
}

function details(call) {
  const { audio, turns } = call;
  const facts = [
    `${call.kind === "mrcp" ? "MRCP" : "Dial-in"} from ${call.peer}${call.dialled && ` to ${call.dialled}`}.`,
    `${audio.packets} packets received, ${audio.lost} lost${audio.recovered ? `, ${audio.recovered} of them recovered by redundancy` : ""}.`,
    audio.features ? `Features: ${audio.features}.` : "",
    call.ended === null ? "" : `Ended: ${call.ended}.`,
    call.turn_count > turns.length ? `These are the last ${turns.length} of ${call.turn_count} requests.` : "",
    call.shows_words ? "" : "The caller's words are not shown, since http.show_words is off.",
  ];
  const records = link(`console/tuning.html#/recognitions?${new URLSearchParams({ q: call.call_id })}`, "This call's recognitions");
  const nodes = [element("p", "quiet", facts.filter(Boolean).join(" ")), element("p", "", records)];
  if (turns.length) {
    const titles = ["At", "Request", "Cause", "Grammars", "Confidence", ...(call.shows_words ? ["Words", "Meaning"] : [])];
    const requests = table(titles, turns.map((turn) => turnCells(turn).slice(0, titles.length)));
    for (const cell of requests.querySelectorAll("td")) titled(cell, titles[cell.cellIndex]);
    nodes.push(requests);
  }
  return nodes;
}

function turnCells(turn) {
  return [
    clock(turn.seconds),
    turn.name,
    turn.reason ? `${turn.cause}: ${turn.reason}` : turn.cause,
    turn.grammars || NOTHING,
    turn.confidence === null ? NOTHING : `${turn.confidence.toFixed(2)}, ${turn.mode}`,
    turn.text ?? NOTHING,
    element("code", "", turn.meaning ?? NOTHING),
  ];
}
