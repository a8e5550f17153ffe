// One utterance from the microphone, through the WebSocket.

import { openStream } from "./api.js";
import { Recording } from "./recording.js";

const CAUSES = {
  NotAllowedError: "The browser was not allowed to use the microphone.",
  NotFoundError: "No microphone was found.",
  NotReadableError: "The microphone could not be opened. Another program may hold it.",
};

// Resolves to the result and the recording. `stop` asks for the result now, and `cancel` gives it up.
export async function listen({ start, stop, cancel, onAudio, onPartial }) {
  if (!navigator.mediaDevices) throw new Error("Browsers give the microphone only to pages from localhost or HTTPS.");
  const context = new AudioContext();
  let microphone, socket;
  try {
    await context.audioWorklet.addModule(new URL("capture.js", import.meta.url));
    const capture = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0 });
    microphone = await openMicrophone();
    cancel.throwIfAborted();
    context.createMediaStreamSource(microphone).connect(capture);

    const recording = new Recording(context.sampleRate);
    const unsent = [];
    socket = openStream({ ...start, rate: context.sampleRate });
    const send = (...messages) => {
      unsent.push(...messages);
      while (socket.readyState === WebSocket.OPEN && unsent.length) socket.send(unsent.shift());
    };
    socket.addEventListener("open", () => send());
    capture.port.onmessage = ({ data }) => {
      if (stop.aborted || socket.readyState > WebSocket.OPEN) return;
      send(data);
      recording.add(data);
      onAudio(recording);
    };
    const end = () => send(JSON.stringify({ type: "end" }));
    if (stop.aborted) end();
    stop.addEventListener("abort", end);
    return { result: await resultOf(socket, cancel, onPartial), recording };
  } finally {
    socket?.close();
    for (const track of microphone?.getTracks() ?? []) track.stop();
    context.close();
  }
}

async function openMicrophone() {
  // The browser's cleaning of speech is made for ears, and smears what the recognizer goes by.
  const audio = { channelCount: 1, echoCancellation: false, noiseSuppression: false };
  try {
    return await navigator.mediaDevices.getUserMedia({ audio });
  } catch (error) {
    throw new Error(CAUSES[error.name] ?? error.message);
  }
}

function resultOf(socket, cancel, onPartial) {
  return new Promise((resolve, reject) => {
    cancel.addEventListener("abort", () => reject(cancel.reason));
    socket.addEventListener("close", () => reject(new Error("The connection to the server failed or was refused.")));
    socket.addEventListener("message", ({ data }) => {
      const event = JSON.parse(data);
      if (event.type === "partial") onPartial(event.text);
      if (event.type === "result") resolve(event);
      if (event.type === "error") reject(Object.assign(new Error(event.error), { warnings: event.warnings }));
    });
  });
}
