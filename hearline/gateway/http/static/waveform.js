// The outline of the audio, zoomed to the speech, with each word's span laid over it.

import { byId, element } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";
const POINTS = 400;
const QUIETEST_PEAK = 0.05; // of full scale: less is not blown up to look like speech
const LEAST_SECONDS_LIVE = 5;
const MARGIN_SECONDS = 0.2;
const GAP_PIXELS = 8;
const DOUBTFUL = 0.5;

const frame = byId("waveform");
let labels = [];

export function hideWaveform() {
  frame.hidden = true;
}

export function drawWaveform({ seconds, peaks }, words = [], live = false) {
  let [from, to] = [0, live ? Math.max(seconds, LEAST_SECONDS_LIVE) : seconds];
  if (words.length) [from, to] = [Math.max(0, words[0].start - MARGIN_SECONDS), Math.min(seconds, words.at(-1).end + MARGIN_SECONDS)];
  const share = (time) => (time - from) / (to - from);
  const peakAt = (time) => (time / seconds) * peaks.length;
  const shape = outline(peaks.slice(Math.floor(peakAt(from)), Math.ceil(peakAt(to))));
  shape.style.width = percent(Math.min(1, share(seconds)));
  labels = words.map(({ word, start, end, confidence }, at) => ({
    node: element("span", `word ${at % 2 ? "below" : "above"}${confidence < DOUBTFUL ? " doubtful" : ""}`, word),
    middle: share((start + end) / 2),
  }));
  const regions = words.map((word) => region(word, share));
  const track = element("div", "track", ...regions, shape, ...labels.map(({ node }) => node));
  const shown = to - from < seconds ? `${from.toFixed(1)} to ${to.toFixed(1)} s of ` : "";
  frame.replaceChildren(track, element("p", "duration", `${shown}${seconds.toFixed(1)} s`));
  frame.ariaLabel = live ? "Waveform" : `Waveform of ${seconds.toFixed(1)} seconds, with ${words.length} words marked`;
  frame.hidden = false;
  placeLabels();
}

const percent = (share) => `${100 * share}%`;

function region({ start, end, confidence }, share) {
  const node = element("div", confidence < DOUBTFUL ? "region doubtful" : "region");
  node.style.left = percent(share(start));
  node.style.width = percent(share(end) - share(start));
  return node;
}

// Labels take turns above and below. Where a row cannot hold its labels, the track grows, and scrolls.
function placeLabels() {
  const track = frame.firstChild;
  if (frame.hidden || !labels.length) return;
  const measured = labels.map((label) => ({ ...label, room: label.node.offsetWidth + GAP_PIXELS }));
  const rows = [0, 1].map((row) => measured.filter((_, at) => at % 2 === row));
  track.style.minWidth = `${Math.max(...rows.map((row) => row.reduce((sum, { room }) => sum + room, 0)))}px`;
  for (const row of rows) spread(row, track.offsetWidth);
}

// Crowded labels are pushed apart once rightwards and once leftwards. Neither overlaps, so nor does their mean.
function spread(row, width) {
  const rooms = row.map(({ room }) => room);
  const wanted = row.map(({ middle, room }) => middle * width - room / 2);
  const rightwards = (lefts, edge = 0) => lefts.map((left, at) => (edge = Math.max(left, edge) + rooms[at]) - rooms[at]);
  const leftwards = (lefts, edge = width) =>
    lefts.toReversed().map((left, at) => (edge = Math.min(left, edge - rooms.at(-1 - at)))).reverse();
  const [one, other] = [leftwards(rightwards(wanted)), rightwards(leftwards(wanted))];
  for (const [at, { node }] of row.entries()) node.style.left = `${(one[at] + other[at] + GAP_PIXELS) / 2}px`;
}

function outline(peaks) {
  const count = Math.min(peaks.length, POINTS);
  const edge = (at) => Math.floor((at * peaks.length) / count);
  const parts = Array.from({ length: count }, (_, at) => Math.max(...peaks.slice(edge(at), edge(at + 1))));
  const scale = 100 / Math.max(QUIETEST_PEAK, ...parts);
  const side = (sign) => parts.map((peak, at) => `${at + 0.5},${sign * Math.max(peak * scale, 1)}`);
  const polygon = document.createElementNS(SVG, "polygon");
  polygon.setAttribute("points", [...side(-1), ...side(1).reverse()].join(" "));
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", `0 -100 ${count} 200`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.append(polygon);
  return svg;
}

new ResizeObserver(placeLabels).observe(frame);
