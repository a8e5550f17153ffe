// Connects the controls to the server and to the result card.

import { bundled, post } from "./api.js";
import { followCalls } from "./calls.js";
import { byId } from "./dom.js";
import { acceptChoice, acceptDrops, contentOf } from "./files.js";
import { chooseGrammar, clearGrammarError, currentGrammar, grammars, openGrammar, setUpGrammars, showGrammarError } from "./grammar.js";
import { showMasthead } from "./masthead.js";
import { listen } from "./microphone.js";
import { offerToPlay, showError, showOrigin, showOutdated, showPartial, showResult, showWorking } from "./result.js";
import { kept } from "./storage.js";
import { drawWaveform } from "./waveform.js";

const GRAMMAR_FILE = /\.(grxml|xml|srgs|gram|grammar|abnf|jsgf|gsl|arpa|txt)$/i;
const N_BEST = 3;
const PEAKS = 4000; // enough to zoom in on

const threshold = byId("threshold");

let running = new AbortController();
let speaking = null;
let repeat = null;
let asked = null; // the grammar and threshold of what the result card shows

// One input at a time: a new one cancels the last, whose answer is then never shown.
async function attempt(title, input, isAudio, work) {
  const signal = begin(title);
  await sampleLoaded;
  if (signal.aborted) return;
  const { source, title: name } = currentGrammar();
  asked = { grammar: source, threshold: isAudio ? threshold.valueAsNumber : undefined };
  showOrigin(`${input}, against ${name}${isAudio ? `, with a threshold of ${asked.threshold.toFixed(2)}` : ""}.`);
  try {
    if (!source.trim()) throw new Error("There is no grammar. Write one, or choose another.");
    const { result, outline, file } = await work(asked, signal);
    if (signal.aborted) return;
    showResult(result, outline);
    offerToPlay(file);
  } catch (error) {
    if (signal.aborted) return;
    const ofGrammar = currentGrammar().source === source && showGrammarError(error.message);
    showError(ofGrammar ? `The grammar has a fault. ${ofGrammar}` : causeOf(error), error.warnings);
  }
  byId("again").hidden = !repeat;
  checkResult();
}

function begin(title) {
  running.abort();
  running = new AbortController();
  asked = null;
  clearGrammarError();
  showWorking(title);
  return running.signal;
}

const causeOf = (error) => (error.status === 401 ? "Give the server's token first, at the top of the page." : error.message);

function checkResult() {
  if (!asked) return;
  const grammar = asked.grammar !== currentGrammar().source;
  const level = asked.threshold !== undefined && asked.threshold !== threshold.valueAsNumber;
  showOutdated([grammar && "grammar", level && "threshold"].filter(Boolean));
}

function hear(name, audio) {
  repeat = () => hear(name, audio);
  return attempt("Recognising", name, true, async (fields, signal) => {
    const file = await audio();
    const result = await post("v1/recognize", { ...fields, n_best: N_BEST, peaks: PEAKS, audio: file, record: false }, signal);
    return { result, outline: result.audio, file };
  });
}

function read(text) {
  repeat = () => read(text);
  return attempt("Parsing", `The text “${text}”`, false, async (fields, signal) => ({
    result: await post("v1/parse", { ...fields, text }, signal),
  }));
}

async function speak() {
  const stop = new AbortController();
  setSpeaking(stop);
  await attempt("Listening", "The microphone", true, async (fields, cancel) => {
    const { result, recording } = await listen({
      start: { ...fields, n_best: N_BEST },
      stop: stop.signal,
      cancel,
      onAudio: ({ outline }) => drawWaveform(outline, [], true),
      onPartial: showPartial,
    });
    const file = recording.toFile();
    repeat = () => hear("The microphone's recording", () => file);
    return { result, outline: recording.outline, file };
  });
  setSpeaking(null);
}

function setSpeaking(stop) {
  speaking = stop;
  byId("speak").textContent = stop ? "Stop" : "Speak";
  byId("speak").classList.toggle("recording", Boolean(stop));
}

async function take(grammar, audio) {
  try {
    if (grammar) await openGrammar(grammar);
  } catch (error) {
    byId("grammar-notice").textContent = causeOf(error);
    return byId("grammar-notice").scrollIntoView({ block: "nearest" });
  }
  if (audio) hear(audio.name, () => contentOf(audio));
}

const takeByName = (files) => take(...[true, false].map((wanted) => files.find(({ name }) => GRAMMAR_FILE.test(name) === wanted)));

function showThreshold() {
  byId("threshold-value").textContent = threshold.valueAsNumber.toFixed(2);
  checkResult();
}

followCalls();
showMasthead("Try");
const sampleLoaded = setUpGrammars().catch((error) => showError(error.message));
grammars.addEventListener("change", checkResult);
threshold.value = kept.load("threshold") ?? threshold.value;
showThreshold();

byId("speak").addEventListener("click", () => (speaking ? speaking.abort() : speak()));
byId("sample").addEventListener("click", () => {
  chooseGrammar("sample");
  hear("The sample recording", () => bundled("transfer.wav"));
});
byId("typing").addEventListener("submit", (event) => {
  event.preventDefault();
  read(byId("sentence").value);
});
threshold.addEventListener("input", () => {
  kept.save("threshold", threshold.value);
  showThreshold();
});
byId("again").addEventListener("click", () => repeat());
acceptChoice("choose", "file", takeByName);
acceptChoice("open", "grammar-file", ([file]) => take(file));
acceptDrops(takeByName);
