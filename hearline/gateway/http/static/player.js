// Plays one recording at a time. The page's policy allows no media element a blob.

let context = null;

export function stop() {
  context?.close();
  context = null;
}

// Resolves when the audio has ended or been stopped, and rejects if the browser cannot decode it.
export async function play(blob) {
  stop();
  const own = (context = new AudioContext());
  const buffer = await blob.arrayBuffer().then((bytes) => own.decodeAudioData(bytes)).catch(() => null);
  if (own !== context) return;
  if (!buffer) {
    stop();
    throw new Error("This browser cannot play it");
  }
  const source = new AudioBufferSourceNode(own, { buffer });
  source.addEventListener("ended", () => own === context && stop());
  source.connect(own.destination);
  source.start();
  await new Promise((resolve) => own.addEventListener("statechange", () => own.state === "closed" && resolve()));
}
