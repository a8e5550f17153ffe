// A page of recognitions, of which one is open. Labelling is the same list, of those that lack a label.

import { request } from "./api.js";
import { button, dateTime, element, link } from "./dom.js";
import { labelForm, labelText } from "./tuning-label.js";
import { address, card, choice, decimal, get, keepingNotice, queryOf, quiet, remember, silence } from "./tuning-parts.js";
import { recordFacts } from "./tuning-record.js";

const PAGE = 50;
const STATUSES = {
  match: ["Match", "good"],
  "no-match": ["No match", "doubtful"],
  "no-input": ["No input", ""],
  recorded: ["Recorded", ""],
  stopped: ["Stopped", ""],
  error: ["Error", "bad"],
  refused: ["Refused", "bad"],
};

export const recognitionsView = (parameters, context) => list("recognitions", parameters, {}, context);

export const labelView = (parameters, context) => list("label", parameters, { audio: true, labelled: false }, context);

async function list(view, { id, ...parameters }, fixed, { signal, keeping, whenShown }) {
  const { q, grammar, status, reason, audio, labelled, until, before } = parameters;
  const time = Date.parse(until);
  const filters = { q, grammar, status, reason, audio, labelled, before, until: time ? new Date(time).toISOString() : null };
  const page = request(`v1/recognitions?${queryOf({ ...filters, ...fixed, limit: PAGE })}`, { signal });
  const [{ recognitions, next }, { reasons }] = await Promise.all([page, get("reasons", {}, signal)]);
  const end = Object.assign(quiet(), { role: "status" });
  const rows = recognitions.map((record, at) => row(record, grammar, keeping, () => open(at === opened ? -1 : at), (step) => move(at, step)));
  let opened = -1;

  function open(at, plays = false) {
    silence();
    rows[opened]?.close();
    opened = at;
    rows[at]?.open(plays);
    remember(view, { ...parameters, id: recognitions[at]?.id });
  }

  // To the next that can be labelled, or the one before.
  function move(from, step) {
    if (from !== opened || signal.aborted) return;
    let at = from + step;
    while (rows[at] && !recognitions[at].audio_seconds) at += step;
    if (rows[at]) open(at, true);
    else if (step > 0 && next) location.hash = address(view, { ...parameters, before: next, id: "first" });
    else if (step > 0) end.replaceChildren("That was the last. ", ...onwards(grammar ?? recognitions[from].grammars.find((each) => each.mode === "voice")?.name));
  }

  whenShown(() => {
    const isLabelling = view === "label" || id === "first";
    const asked = recognitions.findIndex((each) => String(each.id) === id);
    const at = asked >= 0 ? asked : isLabelling ? recognitions.findIndex((each) => each.audio_seconds) : q && rows.length === 1 ? 0 : -1;
    // A browser plays nothing until the page has been touched.
    if (at >= 0) open(at, isLabelling && navigator.userActivation?.hasBeenActive);
  });

  const titles = ["Time", "Result", "Heard", "Confidence", "Label", grammar ? "Tag" : "Grammar"].map((title) => element("span", "", title));
  const body = rows.length
    ? [Object.assign(element("div", "summary titles", ...titles), { ariaHidden: "true" }), element("ul", "recognitions", ...rows.map((each) => each.node))]
    : [quiet(nothing(view, parameters))];
  const pages = element("div", "row wrap", end, element("span", "spacer"));
  if (before) pages.append(link(address(view, { ...parameters, before: null }), "Newest"));
  if (next) pages.append(link(address(view, { ...parameters, before: next }), "Older"));
  return [keepingNotice(keeping, grammar), card(filterBar(view, parameters, reasons), element("div", "", ...body), pages)];
}

const onwards = (grammar) => (grammar ? [link(address("replay", { grammar }), `Mend ${grammar}, and replay`)] : []);

function nothing(view, { q }) {
  if (q) return `No recognition that passes these filters has “${q}” as its whole channel id, Call-ID or Logging-Tag.`;
  return view === "label" ? "No audio is waiting for a label." : "No recognition passes these filters.";
}

function filterBar(view, parameters, reasons) {
  const set = (name) => (value) => (location.hash = address(view, { ...parameters, before: null, [name]: value }));
  const filter = (name, title, options) => choice(title, options, parameters[name] ?? "", set(name));
  const bar = element("div", "filters",
    filter("status", "Result", [["", "Any result"], ...Object.entries(STATUSES).map(([name, [title]]) => [name, title])]),
    filter("reason", "Reason", [["", "Any reason"], ...reasons.map((each) => [each, each])]));
  if (view === "label") return bar;
  const until = Object.assign(element("input"), { id: "until", type: "datetime-local", value: parameters.until ?? "" });
  // It fires "change" for each digit that is typed.
  const apply = () => until.value !== (parameters.until ?? "") && set("until")(until.value);
  until.addEventListener("blur", apply);
  until.addEventListener("keydown", ({ key }) => key === "Enter" && apply());
  bar.append(
    filter("audio", "Audio", [["", "Audio or none"], ["true", "With audio"], ["false", "Without audio"]]),
    filter("labelled", "Labels", [["", "Label or none"], ["true", "Labelled"], ["false", "Not labelled"]]),
    element("label", "quiet", "Before ", until));
  return bar;
}

function row(record, grammar, keeping, toggle, move) {
  const [title, tone] = STATUSES[record.status];
  const label = element("span", "said", labelText(record.label));
  const guess = record.transcript ? `“${record.transcript}”` : record.text;
  const heard = record.status === "match" ? record.text ?? "" : guess ? element("i", "", guess) : "";
  const summary = Object.assign(button("", toggle, "summary"), { ariaExpanded: "false" });
  summary.append(
    dateTime(record.id / 1e6),
    element("span", "result", element("span", `badge ${tone}`, title), " ", record.reason ?? ""),
    element("span", "words", heard),
    element("span", "confidence", record.confidence == null ? "" : decimal(record.confidence)),
    label,
    element("span", "name", grammar ? record.tag ?? "" : record.grammar ?? record.grammars?.[0]?.name ?? ""));
  const node = element("li", "", summary);
  return {
    node,
    open(plays) {
      const form = record.audio_seconds ? labelForm(record, move, () => (label.textContent = labelText(record.label))) : null;
      node.append(element("div", "opened", form?.node ?? quiet(whyNoAudio(record, keeping)), recordFacts(record)));
      summary.ariaExpanded = "true";
      node.scrollIntoView({ block: "nearest" });
      form?.begin(plays);
    },
    close() {
      node.querySelector(".opened").remove();
      summary.ariaExpanded = "false";
    },
  };
}

function whyNoAudio(record, { audio, grammars, sample }) {
  if (record.confidential) return "Its words and audio were not kept: the request opted out, or asked for a card.";
  if (record.status === "refused" || record.mode === "dtmf") return "It has no speech to hear.";
  if (!audio) return "Its audio was not kept. The setting is records.audio.";
  const limits = [grammars.length && "records.grammars", sample < 1 && "records.sample"].filter(Boolean);
  return `It has no audio.${limits.length ? ` Which calls keep theirs is set by ${limits.join(" and ")}.` : ""}`;
}
