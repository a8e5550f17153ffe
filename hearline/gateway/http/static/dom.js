// Everything shown is built here from nodes and strings, so no text is ever read as HTML.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

export function button(title, pressed, className = "") {
  const node = Object.assign(element("button", className, title), { type: "button" });
  node.addEventListener("click", pressed);
  return node;
}

export const link = (href, ...children) => Object.assign(element("a", "", ...children), { href });

// From seconds since 1970, in the browser's time zone, and as logs write it: 2030-06-01 14:05:09.
export function dateTime(seconds) {
  const date = new Date(1000 * seconds);
  const local = new Date(date - 60_000 * date.getTimezoneOffset()).toISOString();
  return Object.assign(element("time", "", `${local.slice(0, 10)} ${local.slice(11, 19)}`), { dateTime: date.toISOString() });
}

export function table(titles, rows) {
  const head = element("tr", "", ...titles.map((title) => element("th", "", title)));
  const body = rows.map((row) => element("tr", "", ...row.map((cell) => element("td", "", cell))));
  return element("div", "scroller", element("table", "", element("thead", "", head), element("tbody", "", ...body)));
}

// A screen reader repeats a live region that is set again, even to the same text.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setBadge(node, text, tone = "") {
  setText(node, text);
  node.className = `badge ${tone}`;
  node.hidden = false;
}

// Makes the children of `parent` like `nodes`, and touches only what differs, so that focus, a selection
// and a scroll position stay. A node that stays keeps its own listeners.
export function patch(parent, nodes) {
  for (const [at, node] of nodes.entries()) {
    const old = parent.childNodes[at];
    if (!old) parent.append(node);
    else if (old.cloneNode().isEqualNode(node.cloneNode())) patch(old, [...node.childNodes]);
    else old.replaceWith(node);
  }
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
}
