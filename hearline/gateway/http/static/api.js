// Requests to the server. Paths are relative to its root, so the console also works under a proxy's path.

import { tab } from "./storage.js";

export const ROOT = new URL("..", import.meta.url);

// Fires "locked" when the server wants a token.
export const access = new EventTarget();

let token = tab.load("token") ?? "";

export async function unlock(candidate) {
  await respond("v1/calls", {}, candidate);
  token = candidate;
  tab.save("token", token);
}

// The Response, if its status is good. Else it throws the server's cause, with `status` and `warnings`.
export async function respond(path, options = {}, bearer = token) {
  const headers = { ...options.headers, ...(bearer && { Authorization: `Bearer ${bearer}` }) };
  const response = await fetch(new URL(path, ROOT), { ...options, headers }).catch((error) => {
    throw options.signal?.aborted ? error : new Error("The server cannot be reached.");
  });
  if (response.ok) return response;
  const { status, statusText } = response;
  const body = await response.json().catch(() => null);
  if (status === 401 && bearer === token) access.dispatchEvent(new Event("locked"));
  const cause = body?.error ?? `The server answered ${status} ${statusText}.`;
  throw Object.assign(new Error(cause), { status, warnings: body?.warnings });
}

export async function request(path, options) {
  const response = await respond(path, options);
  return response.json().catch((error) => {
    throw options?.signal?.aborted ? error : new Error("The server's answer was cut short, or is not JSON.");
  });
}

// As a multipart form, without the fields that are undefined.
export function post(path, fields, signal) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) if (value !== undefined) body.append(name, value);
  return request(path, { method: "POST", body, signal });
}

// The token travels as a subprotocol: a WebSocket can have no header of ours, and URLs get logged.
export function openStream(start) {
  const url = new URL("v1/stream", ROOT);
  url.protocol = url.protocol.replace("http", "ws");
  const encoded = btoa(token).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  const socket = new WebSocket(url, token ? ["hearline.v1", `bearer.${encoded}`] : ["hearline.v1"]);
  socket.addEventListener("open", () => socket.send(JSON.stringify({ type: "start", record: false, ...start })));
  return socket;
}

export async function bundled(name) {
  return new File([await (await respond(`console/${name}`)).blob()], name);
}
