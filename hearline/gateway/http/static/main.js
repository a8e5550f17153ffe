// Connects the controls to the server and to the result card.

import { bundled, parse, recognize } from "./api.js";
import { followCalls, refreshCalls } from "./calls.js";
import { byId } from "./dom.js";
import { chooseGrammar, clearGrammarError, currentGrammar, fillSample, setUpGrammars, showGrammarError } from "./grammar.js";
import { listen } from "./microphone.js";
import { offerToPlay } from "./player.js";
import { showError, showPartial, showResult, showWorking } from "./result.js";
import { askWhenNeeded } from "./token.js";
import { drawWaveform } from "./waveform.js";

const GRAMMAR_FILE = /\.(grxml|xml|gram|abnf|jsgf|gsl|arpa)$/i;

const threshold = () => byId("threshold").valueAsNumber;

let running = new AbortController();
let speaking = null;
let repeat = null;

// One input at a time: a new one cancels the last, whose answer is then never shown.
async function attempt(title, work) {
  running.abort();
  const { signal } = (running = new AbortController());
  clearGrammarError();
  offerToPlay(null);
  showWorking(title);
  try {
    await sampleLoaded;
    const { result, outline, file } = await work(signal);
    if (signal.aborted) return;
    showResult(result, outline);
    offerToPlay(file);
  } catch (error) {
    if (signal.aborted) return;
    const ofGrammar = showGrammarError(error.message);
    showError(ofGrammar ? `The grammar has a fault. ${ofGrammar}` : error.message, error.warnings);
  }
  byId("again").hidden = !repeat;
}

function hear(audio) {
  repeat = () => hear(audio);
  return attempt("Recognising", async (signal) => {
    const file = await audio();
    const result = await recognize(currentGrammar(), threshold(), file, signal);
    return { result, outline: result.audio, file };
  });
}

function read(text) {
  repeat = () => read(text);
  return attempt("Parsing", async (signal) => ({ result: await parse(currentGrammar(), text, signal) }));
}

async function speak() {
  const stop = new AbortController();
  setSpeaking(stop);
  await attempt("Listening", async (cancel) => {
    const { result, recording } = await listen({
      grammar: currentGrammar(),
      threshold: threshold(),
      stop: stop.signal,
      cancel,
      onAudio: ({ outline }) => drawWaveform(outline, [], true),
      onPartial: showPartial,
    });
    const file = recording.toFile();
    repeat = () => hear(() => file);
    return { result, outline: recording.outline, file };
  });
  setSpeaking(null);
}

function setSpeaking(stop) {
  speaking = stop;
  byId("speak").textContent = stop ? "Stop" : "Speak";
  byId("speak").classList.toggle("recording", Boolean(stop));
}

async function take(files) {
  const grammar = files.find((file) => GRAMMAR_FILE.test(file.name));
  const audio = files.find((file) => !GRAMMAR_FILE.test(file.name));
  if (grammar) chooseGrammar("own", await grammar.text());
  if (audio) hear(() => audio);
}

function acceptDrops() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (on) => document.body.classList.toggle("dropping", on);
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(true);
  });
  document.addEventListener("dragleave", () => highlight(false));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(false);
    take([...event.dataTransfer.files]);
  });
}

setUpGrammars();
const sampleLoaded = bundled("transfer.grxml")
  .then(async (file) => fillSample(await file.text()))
  .catch((error) => showError(error.message));

byId("speak").addEventListener("click", () => (speaking ? speaking.abort() : speak()));
byId("sample").addEventListener("click", () => {
  chooseGrammar("sample");
  hear(() => bundled("transfer.wav"));
});
byId("choose").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", ({ target }) => {
  take([...target.files]);
  target.value = ""; // so that the same file can be chosen again
});
byId("typing").addEventListener("submit", (event) => {
  event.preventDefault();
  read(byId("sentence").value);
});
byId("threshold").addEventListener("input", () => (byId("threshold-value").textContent = threshold().toFixed(2)));
byId("again").addEventListener("click", () => repeat());
acceptDrops();
askWhenNeeded(refreshCalls);
followCalls();
