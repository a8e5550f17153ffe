// The server's routes. Addresses are relative, so the console also works under a proxy's path.

import { loadItem, saveItem } from "./storage.js";

const N_BEST = 3;
export const PEAKS = 400;

// Fires "locked" when the server wants a token.
export const access = new EventTarget();

export class Unauthorized extends Error {}

let token = loadItem("token") ?? "";

export async function unlock(candidate) {
  await request("v1/calls", {}, candidate);
  token = candidate;
  saveItem("token", token);
}

export const listCalls = () => request("v1/calls");

export function parse(grammar, text, signal) {
  return request("v1/parse", { method: "POST", body: form({ grammar, text }), signal });
}

export function recognize(grammar, threshold, audio, signal) {
  const body = form({ grammar, threshold, n_best: N_BEST, peaks: PEAKS, audio });
  return request("v1/recognize", { method: "POST", body, signal });
}

// The token travels as a subprotocol: a WebSocket can have no header of ours, and URLs get logged.
export function openStream(grammar, threshold, rate) {
  const url = new URL("v1/stream", document.baseURI);
  url.protocol = url.protocol.replace("http", "ws");
  const encoded = btoa(token).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  const socket = new WebSocket(url, token ? ["hearline.v1", `bearer.${encoded}`] : ["hearline.v1"]);
  const start = { type: "start", grammar, threshold, rate, n_best: N_BEST };
  socket.addEventListener("open", () => socket.send(JSON.stringify(start)));
  return socket;
}

export async function bundled(name) {
  const response = await reach(`console/${name}`);
  if (!response.ok) throw new Error(`The server has no ${name}.`);
  return new File([await response.blob()], name);
}

function form(fields) {
  const data = new FormData();
  for (const [name, value] of Object.entries(fields)) data.append(name, value);
  return data;
}

async function reach(path, options) {
  try {
    return await fetch(path, options);
  } catch {
    throw new Error("The server cannot be reached.");
  }
}

async function request(path, options = {}, bearer = token) {
  const response = await reach(path, { ...options, headers: bearer ? { Authorization: `Bearer ${bearer}` } : {} });
  const body = await response.json().catch(() => null);
  if (response.ok && body) return body;
  const cause = body?.error ?? `The server answered ${response.status} ${response.statusText}.`;
  if (response.status !== 401) throw Object.assign(new Error(cause), { warnings: body?.warnings });
  if (bearer === token) access.dispatchEvent(new Event("locked"));
  throw new Unauthorized(cause);
}
