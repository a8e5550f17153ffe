// What every page has at its top: the navigation, the server's state, and the form for the token.

import { ROOT } from "./api.js";
import { element, link, setBadge, setText } from "./dom.js";
import { server, watchServer } from "./server.js";
import { unlockForm } from "./token.js";

const PAGES = { Try: ".", Tuning: "console/tuning.html", API: "docs" };

// `current` is a key of PAGES.
export function showMasthead(current) {
  const icon = Object.assign(element("img"), { src: new URL("icon.svg", import.meta.url), alt: "", width: 28, height: 28 });
  const links = Object.entries(PAGES).map(([title, path]) =>
    Object.assign(link(new URL(path, ROOT), title), { ariaCurrent: title === current ? "page" : null }),
  );
  const badge = Object.assign(element("span", "badge", "Connecting"), { id: "server" });
  const cause = element("span", "quiet");
  const state = Object.assign(element("p", "server", badge, cause), { role: "status" });
  const masthead = element("header", "masthead", element("h1", "", icon, "Hearline"), element("nav", "", ...links), state);
  document.body.prepend(masthead, unlockForm());
  server.addEventListener("status", ({ detail }) => {
    setBadge(badge, detail.title, detail.tone);
    setText(cause, detail.cause);
  });
  watchServer();
}
