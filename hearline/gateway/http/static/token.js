// Asks for the token, once the server has said that it needs one.

import { access, unlock } from "./api.js";
import { byId } from "./dom.js";

const form = byId("unlock");
const field = byId("token");
const problem = byId("token-error");

export const isLocked = () => !form.hidden;

export function askWhenNeeded(unlocked) {
  access.addEventListener("locked", () => {
    form.hidden = false;
    field.focus();
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    problem.textContent = "";
    try {
      const token = field.value.trim();
      if (!/^[!-~]+$/.test(token)) throw new Error("A token is printable ASCII without spaces.");
      await unlock(token);
    } catch (error) {
      problem.textContent = error.message;
      field.select();
      return;
    }
    field.value = "";
    form.hidden = true;
    byId("speak").focus();
    unlocked();
  });
}
