// The choice of grammar, and the editor that points at a faulty line.

import { byId, element } from "./dom.js";
import { BUILTINS, OWN_GRAMMAR, SAMPLE_SENTENCE } from "./examples.js";
import { loadItem, saveItem } from "./storage.js";

const editor = byId("editor");
const source = byId("source");
const uri = byId("uri");
const problem = byId("grammar-error");

// The server calls a grammar that came as text inline-1, and begins each error with its place.
const PLACE = /^inline-1(?:, line (\d+))?: (.*)$/s;

const texts = { sample: "", own: loadItem("grammar") ?? OWN_GRAMMAR };
const radios = {};
let chosen = "sample";

export const currentGrammar = () => (chosen in texts ? source.value : uri.value);

export function setUpGrammars() {
  const builtins = Object.keys(BUILTINS).map((name) => [name, name]);
  for (const [name, title] of [["sample", "Sample"], ["own", "Your own"], ...builtins]) {
    radios[name] = Object.assign(element("input"), { type: "radio", name: "grammar" });
    radios[name].addEventListener("change", () => chooseGrammar(name));
    byId("choices").append(element("label", "", radios[name], title));
  }
  source.addEventListener("input", edited);
  uri.addEventListener("input", clearGrammarError);
  source.addEventListener("scroll", () => editor.style.setProperty("--scrolled", `${source.scrollTop}px`));
  chooseGrammar(chosen);
}

export function fillSample(text) {
  texts.sample ||= text;
  if (chosen === "sample") chooseGrammar(chosen);
}

export function chooseGrammar(name, text = texts[name]) {
  chosen = name;
  radios[name].checked = true;
  editor.hidden = !(name in texts);
  byId("address").hidden = name in texts;
  if (name in texts) {
    source.value = text;
    source.scrollTo(0, 0);
    edited();
  } else {
    uri.value = `builtin:${name === "transcribe" ? "speech" : "grammar"}/${name}`;
    clearGrammarError();
  }
  byId("hint").textContent =
    name === "own"
      ? "Paste or drop SRGS, as XML or ABNF, or JSGF or GSL."
      : `Try “${BUILTINS[name] ?? SAMPLE_SENTENCE}”.`;
}

export function clearGrammarError() {
  problem.replaceChildren();
  byId("bad-line").hidden = true;
  source.ariaInvalid = uri.ariaInvalid = null;
}

// Returns the error as shown, or null if it is not the grammar's.
export function showGrammarError(message) {
  if (!(chosen in texts)) {
    if (!message.startsWith(`${uri.value.trim()}:`)) return null;
    uri.ariaInvalid = "true";
    return (problem.textContent = message);
  }
  const [, line, cause] = PLACE.exec(message) ?? [];
  if (cause === undefined) return null;
  const shown = line ? `Line ${line}: ${cause}` : cause;
  source.ariaInvalid = "true";
  problem.textContent = shown;
  if (line) pointAt(Number(line));
  return shown;
}

function edited() {
  texts[chosen] = source.value;
  if (chosen === "own") saveItem("grammar", source.value);
  byId("line-numbers").textContent = source.value.split("\n").map((_, at) => at + 1).join("\n");
  clearGrammarError();
}

function pointAt(line) {
  const reveal = () => {
    const height = parseFloat(getComputedStyle(source).lineHeight);
    source.scrollTo(0, line * height - source.clientHeight / 2);
  };
  const button = element("button", "small", `Go to line ${line}`);
  button.addEventListener("click", () => {
    const lines = source.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    source.focus();
    source.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
    reveal();
  });
  problem.append(button);
  editor.style.setProperty("--line", line);
  byId("bad-line").hidden = false;
  reveal();
  problem.scrollIntoView({ block: "nearest" });
}
