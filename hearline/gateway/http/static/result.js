// The result card.

import { byId, element, setBadge, setText, table } from "./dom.js";
import { inEditorTerms } from "./editor.js";
import { play, stop } from "./player.js";
import { drawWaveform, hideWaveform } from "./waveform.js";

const NO_MATCH_OF_TEXT = "The grammar does not allow this sentence.";
const NO_MATCH_OF_SPEECH = "No sentence of the grammar fits well enough. A lower threshold may show the best guess.";

const playButton = byId("play");
let badge = ["", ""];
let playable = null;

export function showWorking(title) {
  hideWaveform();
  offerToPlay(null);
  showOrigin("");
  show(title, "", "", "");
}

export const showOrigin = (text) => setOrHide(byId("origin"), text);

// `changes` names the settings that are no longer those of the result.
export function showOutdated(changes) {
  const isOutdated = changes.length > 0;
  setBadge(byId("status"), ...(isOutdated ? ["Out of date"] : badge));
  setText(byId("outdated"), isOutdated ? `The ${changes.join(" and the ")} ${changes.length > 1 ? "have" : "has"} changed since.` : "");
  byId("result").classList.toggle("outdated", isOutdated);
}

export function offerToPlay(audio) {
  stop();
  playable = audio;
  playButton.textContent = "Play";
  playButton.hidden = !audio;
}

playButton.addEventListener("click", async () => {
  if (playButton.textContent === "Stop playing") return stop();
  playButton.textContent = "Stop playing";
  playButton.textContent = await play(playable).then(() => "Play", (error) => error.message);
});

export function showPartial(text) {
  setOrHide(byId("heard"), text && `${text} …`);
  byId("heard").classList.add("partial");
}

export function showError(message, warnings) {
  hideWaveform();
  show("Error", "bad", "", message);
  showWarnings(warnings);
}

export function showResult(result, outline) {
  if (outline?.peaks.length) drawWaveform(outline, result.words);
  else hideWaveform();
  showOutcome(result, outline);
  if (result.pass) byId("findings").append(element("p", "quiet", `Answered by the ${result.pass} pass.`));
  showWarnings(result.warnings);
}

function showOutcome(result, outline) {
  if (result.status === "no-input") return show("No input", "doubtful", "", "No speech was heard.");
  if (result.status === "no-match") return show("No match", "doubtful", "", outline ? NO_MATCH_OF_SPEECH : NO_MATCH_OF_TEXT);
  show("Match", "good", result.text, "");
  const meaning = element("pre", "meaning", JSON.stringify(result.meaning, null, 2));
  byId("findings").append(element("div", "", heading("Meaning"), meaning), rivals(result));
  if (result.words.length) byId("findings").append(wordTimes(result.words));
  byId("heard").scrollIntoView({ block: "nearest" });
}

function show(title, tone, heard, advice) {
  badge = [title, tone];
  showOutdated([]);
  byId("heard").classList.remove("partial");
  setOrHide(byId("heard"), heard);
  setOrHide(byId("advice"), advice);
  byId("findings").replaceChildren();
  showWarnings([]);
  byId("announcement").textContent = `${title}. ${heard || advice}`;
}

function showWarnings(warnings = []) {
  const title = warnings.length === 1 ? "1 grammar warning" : `${warnings.length} grammar warnings`;
  byId("warnings").replaceChildren(heading(title), element("ul", "", ...warnings.map((each) => element("li", "", inEditorTerms(each) ?? each))));
  byId("warnings").hidden = warnings.length === 0;
}

function setOrHide(node, text) {
  node.textContent = text;
  node.hidden = !text;
}

const heading = (title) => element("h3", "", title);

function rivals({ confidence, alternatives }) {
  const filled = element("span");
  filled.style.width = `${100 * confidence}%`;
  const figure = element("strong", "", confidence.toFixed(2));
  const block = element("div", "", heading("Confidence"), element("p", "confidence", element("span", "bar", filled), figure));
  const items = alternatives.map(({ text, meaning, confidence }) =>
    element("li", "", element("span", "", text), element("span", "", confidence.toFixed(2)), element("code", "", JSON.stringify(meaning, null, 1))),
  );
  block.append(heading("Alternatives"), items.length ? element("ol", "alternatives", ...items) : element("p", "quiet", "None"));
  return block;
}

function wordTimes(words) {
  const rows = words.map(({ word, start, end, confidence }) => [word, ...[start, end, confidence].map((each) => each.toFixed(2))]);
  return element("details", "", element("summary", "", "Word times"), table(["Word", "Start, s", "End, s", "Confidence"], rows));
}
