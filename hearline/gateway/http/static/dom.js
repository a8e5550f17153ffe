// Everything shown is built here from nodes and strings, so no text is ever read as HTML.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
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
