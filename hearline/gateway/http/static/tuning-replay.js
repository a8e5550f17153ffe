// Editing a grammar, and hearing the kept audio with it.

import { button, element, link } from "./dom.js";
import { createEditor, inEditorTerms } from "./editor.js";
import { kept, tab } from "./storage.js";
import { comparison } from "./tuning-comparison.js";
import {
  address, card, choice, counted, get, heading, keepingNotice, patiently, problemLine, quiet, remember, saveFile, send, sentence, statusLine,
} from "./tuning-parts.js";

const AMOUNTS = ["200", "1000", "5000"];
const PHRASES = 8;

export async function replayView({ grammar, most }, { signal, keeping }) {
  const [draftName, revertedName, runName] = ["draft", "reverted", "replay"].map((kind) => `${kind}.${grammar}`);
  const draft = JSON.parse(kept.load(draftName));
  let source;
  try {
    source = await get("source", { grammar }, signal);
  } catch (error) {
    if (!draft || error.status === 401) throw error;
    // The audio has expired, or the server is away. The edit is still the user's.
    const editor = createEditor({ label: "Grammar text", onInput: (text) => kept.save(draftName, JSON.stringify({ ...draft, text })) });
    editor.value = draft.text;
    return [card(heading("Your edit"), element("p", "problem", `It cannot be replayed. ${sentence(error.message)}`), editor.node)];
  }
  const [problem, status, results] = [problemLine(), statusLine(), element("div", "column")];
  const [advice, stale] = [element("p", "notice"), element("p", "notice")];
  const editor = createEditor({ label: "Grammar text", onInput: edited });
  editor.value = source.text;
  const original = editor.value; // with the line ends that a text area has
  editor.value = draft?.text ?? original;
  let run = JSON.parse(tab.load(runName));
  let running = null;
  let reverted = tab.load(revertedName);
  let base = draft?.hash ?? source.hash;
  most = AMOUNTS.includes(most) ? most : AMOUNTS[0];

  function edited(text, replaced = null) {
    if (text === original) base = source.hash;
    const isSaved = kept.save(draftName, text === original ? null : JSON.stringify({ text, hash: base }));
    advice.textContent = isSaved ? "" : "This browser cannot keep the edit. Download it before you leave.";
    tab.save(revertedName, (reverted = replaced));
    showState();
  }

  function showState() {
    revert.textContent = reverted === null ? "Revert" : "Undo the revert";
    revert.disabled = reverted === null && editor.value === original;
    const isStale = run && (run.text !== editor.value || run.hash !== source.hash);
    stale.textContent = isStale ? "The grammar has changed since this replay." : "";
    results.classList.toggle("stale", Boolean(isStale));
  }

  function showRun() {
    const help = "Each clip is heard with the grammar that calls use, and with your edit. Labelled clips go first, since only a label can tell better from worse.";
    const warnings = run?.warnings.map((each) => element("p", "notice", inEditorTerms(each) ?? each)) ?? [];
    results.replaceChildren(...warnings, ...(run ? comparison(run, grammar, problem, Boolean(running)) : [quiet(help)]));
    showState();
  }

  async function replay() {
    running = new AbortController();
    const either = AbortSignal.any([signal, running.signal]);
    const own = { text: editor.value, hash: source.hash, clips: [], warnings: [], finished: false };
    start.textContent = "Stop";
    status.textContent = "Replaying…";
    problem.textContent = "";
    editor.clearError();
    try {
      for (const labelled of [true, false]) {
        for (let before; before !== null && own.clips.length < most; ) {
          const asked = { grammar, record: source.record, text: own.text, labelled, before, most: most - own.clips.length };
          const batch = await patiently(() => send("replay", asked, either), either, (text) => (status.textContent = text));
          own.clips.push(...batch.clips.map((clip) => (clip.change === "unchanged" && !clip.error ? brief(clip) : clip)));
          [before, own.warnings, run] = [batch.next, batch.warnings, own];
          status.textContent = `${counted(own.clips.length, "clip")} so far`;
          tab.save(runName, JSON.stringify(run));
          showRun();
        }
      }
      own.finished = true;
      if (!tab.save(runName, JSON.stringify(run))) tab.save(runName, null);
    } catch (error) {
      if (!either.aborted && editor.showError(error.message) === null) problem.textContent = sentence(error.message);
    }
    running = null;
    start.textContent = "Replay";
    status.textContent = "";
    showRun();
  }

  const start = button("Replay", () => (running ? running.abort() : replay()), "primary");
  const revert = button("", () => {
    const replaced = reverted === null ? editor.value : null;
    editor.value = reverted ?? original;
    edited(editor.value, replaced);
  }, "small");
  const suffix = () => (editor.value.trimStart().startsWith("<") ? "grxml" : "gram");
  const download = button("Download", () => saveFile(new Blob([editor.value]), `${source.set}.${suffix()}`), "small");
  const amount = choice("Clips", AMOUNTS.map((each) => [each, `Up to ${counted(Number(each), "clip")}`]), most, (value) => {
    remember("replay", { grammar, most: (most = value) });
  });
  editor.node.addEventListener("keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && !running && replay());
  if (draft && draft.hash !== source.hash && draft.text !== original) {
    advice.textContent = "Calls use a newer grammar than the one that you edited. Revert shows it.";
  }
  showRun();
  const others = source.others.length ? ` Also active: ${source.others.join(", ")}.` : "";
  const without = `The replay leaves out ${source.not_kept.join(", ")}, whose text is not kept. The setting is records.grammars.`;
  return [
    keepingNotice(keeping, grammar),
    element("p", "notice", source.not_kept.length ? without : ""),
    element("div", "pair",
      card(
        heading("Grammar", revert, download), advice, lacking(grammar, signal), editor.node,
        element("div", "row wrap", start, amount, status),
        quiet(`The edit stays in this browser. Calls get it only when you download it and put it where they load it from.${others}`)),
      card(heading("What the edit changes"), problem, stale, results)),
  ];
}

// Thousands of clips must fit in the tab's storage.
const brief = ({ change, before, after }) => ({ change, before: { grade: before.grade }, after: { grade: after.grade } });

function lacking(grammar, signal) {
  const line = Object.assign(element("p", "lacking"), { hidden: true });
  get("outside", { grammar }, signal).then(({ phrases }) => {
    const commonest = phrases.slice(0, PHRASES).map(({ text, count }) => element("span", "", text, element("small", "", `×${count}`)));
    line.append(link(address("outside", { grammar }), "Said outside it:"), ...commonest);
    line.hidden = !commonest.length;
  }, () => {}); // It is only a hint, and its own view gives the cause.
  return line;
}
