// The button that plays the audio of the result.

import { byId } from "./dom.js";

const button = byId("play");
let file = null;
let context = null;

export function offerToPlay(audio) {
  stop();
  file = audio;
  button.hidden = !audio;
}

function stop() {
  context?.close();
  context = null;
  button.textContent = "Play";
}

async function play() {
  const own = (context = new AudioContext());
  button.textContent = "Stop playing";
  const buffer = await file.arrayBuffer().then((bytes) => own.decodeAudioData(bytes)).catch(() => null);
  if (own !== context) return;
  if (!buffer) {
    stop();
    button.textContent = "This browser cannot play it";
    return;
  }
  const source = new AudioBufferSourceNode(own, { buffer });
  source.addEventListener("ended", () => own === context && stop());
  source.connect(own.destination);
  source.start();
}

button.addEventListener("click", () => (context ? stop() : play()));
