// The choice of grammar. Each choice has its own draft, a text or a URI, which the browser keeps.

import { bundled, request } from "./api.js";
import { builtinHint, defaultUri, showBuiltin } from "./builtin.js";
import { byId, element, setText } from "./dom.js";
import { createEditor, inEditorTerms } from "./editor.js";
import { BUILTINS, OWN_GRAMMAR, SAMPLE_SENTENCE } from "./examples.js";
import { contentOf } from "./files.js";
import { kept, whenAnotherTabSaves } from "./storage.js";

const TEXTS = { sample: "Sample", own: "Your own" };
const NAMES = [...Object.keys(TEXTS), ...Object.keys(BUILTINS)];
const UNDO_STEPS = 5;

// Fires "change" whenever `currentGrammar` may give something else.
export const grammars = new EventTarget();

const uri = byId("uri");
const editor = createEditor({ label: "Grammar text", onInput: edited });
const originals = { sample: "", own: OWN_GRAMMAR };
const drafts = Object.fromEntries(NAMES.map((name) => [name, kept.load(`draft.${name}`)]));
const radios = {};
const unsaved = new Set();
let replaced = JSON.parse(kept.load("replaced") ?? "[]"); // the newest last
let chosen = NAMES.find((name) => name === kept.load("chosen")) ?? "sample";

const original = (name) => originals[name] ?? defaultUri(name);
const draft = (name) => drafts[name] ?? original(name);

export function currentGrammar() {
  const source = draft(chosen);
  const titles = { sample: drafts.sample === null ? "the sample grammar" : "the edited sample grammar", own: "your own grammar" };
  return { source, title: titles[chosen] ?? source };
}

// Resolves once the sample's text has come.
export async function setUpGrammars() {
  for (const name of NAMES) {
    radios[name] = Object.assign(element("input"), { type: "radio", name: "grammar" });
    radios[name].addEventListener("change", () => chooseGrammar(name));
    byId("choices").append(element("label", "", radios[name], TEXTS[name] ?? name));
    whenAnotherTabSaves(`draft.${name}`, (text) => {
      if (unsaved.has(`draft.${name}`)) return;
      drafts[name] = text;
      if (name === chosen) show();
    });
  }
  whenAnotherTabSaves("replaced", (list) => (replaced = JSON.parse(list ?? "[]")));
  byId("choices").after(editor.node);
  uri.addEventListener("input", () => edited(uri.value));
  byId("restore").addEventListener("click", () => {
    replace("sample", originals.sample, "restoring the sample");
    byId("undo").focus();
  });
  byId("undo").addEventListener("click", undo);
  addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());
  show();
  originals.sample = await (await bundled("transfer.grxml")).text();
  if (chosen === "sample" && drafts.sample === null) show();
}

export function chooseGrammar(name) {
  chosen = name;
  kept.save("chosen", name);
  show();
}

// The server reads the bytes, so the editor shows what a call would load.
export async function openGrammar(file) {
  const { text, warnings } = await request("v1/grammar-text", { method: "POST", body: await (await contentOf(file)).arrayBuffer() })
    .catch((error) => {
      throw error.status && error.status !== 401 ? new Error(`${file.name} cannot be opened: ${error.message}`) : error;
    });
  replace("own", text, `opening ${file.name}`);
  byId("grammar-notice").textContent = warnings.map((warning) => `${file.name}: ${warning}.`).join(" ");
}

export function clearGrammarError() {
  editor.clearError();
  byId("uri-error").textContent = "";
  uri.ariaInvalid = null;
}

// Returns the error as shown, or null if it is not the grammar's.
export function showGrammarError(message) {
  if (chosen in TEXTS) return editor.showError(message);
  const shown = inEditorTerms(message) === null ? message : "This is not a URI. A builtin's begins with builtin:grammar/.";
  if (shown === message && !message.startsWith(uri.value.trim().split(/[?;#]/)[0])) return null;
  uri.ariaInvalid = "true";
  return (byId("uri-error").textContent = shown);
}

function show() {
  radios[chosen].checked = true;
  editor.node.hidden = !(chosen in TEXTS);
  byId("builtin").hidden = chosen in TEXTS;
  byId("grammar-notice").textContent = "";
  if (chosen in TEXTS) editor.value = draft(chosen);
  else showBuiltin(chosen, draft(chosen));
  changed();
}

function edited(text) {
  setDraft(chosen, text);
  changed();
}

function changed() {
  clearGrammarError();
  const isSample = chosen === "sample" && drafts.sample === null;
  const ofText = isSample ? `Try “${SAMPLE_SENTENCE}”.` : "Paste or drop SRGS, as XML or ABNF, or JSGF or GSL. This browser keeps it.";
  byId("hint").textContent = chosen in TEXTS ? ofText : builtinHint(chosen);
  byId("restore").hidden = chosen !== "sample" || isSample;
  const last = replaced.findLast(({ name }) => name === chosen);
  byId("undo").hidden = !last;
  byId("undo").textContent = last?.title;
  grammars.dispatchEvent(new Event("change"));
}

function setDraft(name, text) {
  drafts[name] = text === original(name) ? null : text;
  save(`draft.${name}`, drafts[name]);
}

function replace(name, text, action) {
  if (drafts[name] !== null && drafts[name] !== text) {
    replaced = [...replaced, { name, title: `Undo ${action}`, text: drafts[name], by: text }].slice(-UNDO_STEPS);
    save("replaced", JSON.stringify(replaced));
  }
  setDraft(name, text);
  chooseGrammar(name);
}

// What was typed since would be lost in its turn, so it can be brought back too.
function undo() {
  const [last] = replaced.splice(replaced.findLastIndex(({ name }) => name === chosen), 1);
  if (draft(chosen) !== last.by) replaced.push({ name: chosen, title: "Bring back the other text", text: draft(chosen) });
  save("replaced", JSON.stringify(replaced));
  setDraft(chosen, last.text);
  show();
  editor.focus();
}

function save(key, value) {
  if (kept.save(key, value)) unsaved.delete(key);
  else unsaved.add(key);
  setText(byId("unsaved"), unsaved.size ? "This browser's storage is full or off. Copy your grammar before you leave the page." : "");
}
