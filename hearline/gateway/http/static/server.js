// Asks the server how it is, for as long as the page is in view.

import { access, request } from "./api.js";

const POLL_MILLISECONDS = 2000;
const PATIENCE_MILLISECONDS = 5000;

// Fires "status" after each poll, whose `detail` has `title`, `tone`, `cause` and, if it answered, `calls`.
// Fires "unlocked" when a server that wanted a token answers again.
export const server = new EventTarget();

let locked = false;
let polls = 0;
let timer;

export function watchServer() {
  access.addEventListener("locked", () => (locked = true));
  document.addEventListener("visibilitychange", () => document.hidden || poll());
  poll();
}

export async function poll() {
  clearTimeout(timer);
  const number = ++polls;
  const status = await ask();
  if (number !== polls) return;
  timer = setTimeout(() => document.hidden || poll(), POLL_MILLISECONDS);
  server.dispatchEvent(new CustomEvent("status", { detail: status }));
  if (locked && status.calls) {
    locked = false;
    server.dispatchEvent(new Event("unlocked"));
  }
}

async function ask() {
  const patience = new AbortController();
  const { signal } = patience;
  const deadline = setTimeout(() => patience.abort(), PATIENCE_MILLISECONDS);
  const answers = await Promise.allSettled(["healthz", "v1/calls"].map((path) => request(path, { signal })));
  clearTimeout(deadline);
  const [{ reason: unhealthy }, { reason: unlisted, value: calls }] = answers;
  if (unlisted?.status === 401) return { title: "Locked", tone: "doubtful", cause: "" };
  if (signal.aborted) return { title: "Not answering", tone: "bad", cause: `no answer in ${PATIENCE_MILLISECONDS / 1000} s` };
  if (unhealthy?.status === 503) return { title: "Taking no calls", tone: "doubtful", cause: unhealthy.message, calls };
  const failure = unlisted ?? unhealthy;
  if (failure) return { title: "Not connected", tone: "bad", cause: failure.status ? failure.message : "" };
  return { title: "Connected", tone: "good", cause: "", calls };
}
