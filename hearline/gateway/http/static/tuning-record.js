// All that is known of one recognition.

import { element, link } from "./dom.js";
import { address, code, decimal, percent } from "./tuning-parts.js";

const given = (value) => (value ?? "") !== "";
const joined = (...parts) => parts.filter(Boolean).join(", ");
const seconds = (value, before, after = "") => given(value) && `${before}${value.toFixed(2)} s${after}`;

export function recordFacts(record) {
  const { confidence, threshold, packets, lost, jitter, speech_level, noise_level } = record;
  const finding = (q) => q && link(address("recognitions", { q }), code(q));
  const pairs = (members) => Object.entries(members ?? {}).map(([name, value]) => `${name}=${value}`).join("; ");
  const level = (value, name) => given(value) && `${name} ${value.toFixed(0)} dBFS`;
  const facts = {
    Cause: [record.cause, record.detail].filter(Boolean).join(": "),
    [record.status === "match" ? "Heard" : "Best guess"]: record.text,
    Meaning: given(record.meaning) && code(JSON.stringify(record.meaning)),
    Transcript: record.transcript,
    Confidence: joined(given(confidence) && decimal(confidence), given(threshold) && `threshold ${decimal(threshold)}`, record.second_pass && "second pass"),
    Grammars: record.grammars?.length && element("div", "", ...record.grammars.map((each) => grammarLine(each, record))),
    Channel: finding(record.channel),
    "Call-ID": finding(record.call_id),
    Tag: finding(record.tag),
    Request: joined(record.source, record.request_id && `id ${record.request_id}`, record.language, record.mode),
    Times: joined(seconds(record.speech_start, "speech at "), seconds(record.speech_seconds, "for "), seconds(record.seconds, "result at ")),
    Line: joined(record.codec, packets && `${percent(lost / (packets + lost))} lost`, given(jitter) && `jitter ${(1000 * jitter).toFixed(0)} ms`),
    Levels: joined(level(speech_level, "speech"), level(noise_level, "noise")),
    Parameters: pairs(record.parameters),
    Vendor: pairs(record.vendor),
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  return element("dl", "facts", ...known.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
}

function grammarLine({ name, hash, mode }, record) {
  const line = element("div", "", link(address("recognitions", { grammar: name }), name), " ", code((hash ?? "").slice(0, 8)));
  if (record.audio_seconds && mode !== "dtmf") line.append(" ", link(address("replay", { grammar: name }), "Edit this grammar"));
  return line;
}
