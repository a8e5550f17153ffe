// The form that asks for the token, once the server has said that it needs one.

import { access, unlock } from "./api.js";
import { element } from "./dom.js";
import { poll, server } from "./server.js";

export function unlockForm() {
  const title = Object.assign(element("h2", "", "This server needs a token"), { id: "unlock-title" });
  const help = element("p", "quiet", "It is the server's ", element("code", "", "http.token"), ". This tab keeps it until it is closed.");
  const problem = Object.assign(element("p", "problem"), { id: "token-error", role: "alert" });
  const field = Object.assign(element("input"), { id: "token", type: "password", required: true, autocomplete: "off" });
  field.ariaLabel = field.placeholder = "Token";
  field.setAttribute("aria-describedby", problem.id);
  const row = element("div", "row", field, element("button", "primary", "Unlock"));
  const form = Object.assign(element("form", "card unlock", title, help, row, problem), { hidden: true });
  form.setAttribute("aria-labelledby", title.id);

  let before = null;
  form.addEventListener("focusin", ({ relatedTarget }) => {
    if (relatedTarget && !form.contains(relatedTarget)) before = relatedTarget;
  });
  access.addEventListener("locked", () => {
    if (!form.hidden) return;
    form.hidden = false;
    // Someone who is typing elsewhere would go on into the token.
    if (document.activeElement === document.body) field.focus();
  });
  server.addEventListener("unlocked", () => {
    if (form.contains(document.activeElement)) before?.focus({ preventScroll: true });
    field.value = problem.textContent = "";
    form.hidden = true;
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    problem.textContent = "";
    try {
      const token = field.value.trim();
      if (!/^[!-~]+$/.test(token)) throw new Error("A token is printable ASCII without spaces.");
      await unlock(token);
      poll();
    } catch (error) {
      problem.textContent = error.status === 401 ? "That is not this server's token." : error.message;
      field.select();
    }
  });
  return form;
}
