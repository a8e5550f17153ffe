// The outline of the audio, with each word's span laid over it.

import { PEAKS } from "./api.js";
import { byId, element } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";
const QUIETEST_PEAK = 0.05; // of full scale: less is not blown up to look like speech
const LEAST_SECONDS_LIVE = 5;
const REM_PER_WORD = 2;
const DOUBTFUL = 0.5;

const frame = byId("waveform");

export function hideWaveform() {
  frame.hidden = true;
}

export function drawWaveform({ seconds, peaks }, words = [], live = false) {
  const span = live ? Math.max(seconds, LEAST_SECONDS_LIVE) : seconds;
  const shape = outline(peaks);
  shape.style.width = percent(seconds, span);
  const duration = element("span", "duration", `${seconds.toFixed(1)} s`);
  const track = element("div", "track", ...words.map((word) => region(word, span)), shape, duration);
  track.style.minWidth = `${words.length * REM_PER_WORD}rem`;
  frame.replaceChildren(track);
  frame.ariaLabel = live ? "Waveform" : `Waveform of ${seconds.toFixed(1)} seconds, with ${words.length} words marked`;
  frame.hidden = false;
}

const percent = (part, whole) => `${(100 * part) / whole}%`;

function region({ word, start, end, confidence }, span) {
  const node = element("div", confidence < DOUBTFUL ? "word doubtful" : "word", element("span", "", word));
  node.style.left = percent(start, span);
  node.style.width = percent(end - start, span);
  return node;
}

function outline(peaks) {
  const group = Math.ceil(peaks.length / PEAKS);
  const parts = [];
  for (let at = 0; at < peaks.length; at += group) parts.push(Math.max(...peaks.slice(at, at + group)));
  const scale = 100 / Math.max(QUIETEST_PEAK, ...parts);
  const side = (sign) => parts.map((peak, at) => `${at + 0.5},${sign * Math.max(peak * scale, 1)}`);
  const polygon = document.createElementNS(SVG, "polygon");
  polygon.setAttribute("points", [...side(-1), ...side(1).reverse()].join(" "));
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", `0 -100 ${parts.length} 200`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.append(polygon);
  return svg;
}
