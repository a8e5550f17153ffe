// A grammar's text, with line numbers, that can point at a faulty line. It needs editor.css.

import { button, element } from "./dom.js";

// The server calls a grammar that came as text inline-1, and begins each message with its place.
const PLACE = /^inline-1(?:, line (\d+))?: (.*)$/s;

// The server's message as the editor's user should read it, or null if it is not about the editor's text.
export function inEditorTerms(message) {
  const [, line, cause] = PLACE.exec(message) ?? [];
  return cause === undefined ? null : line ? `Line ${line}: ${cause}` : cause;
}

let editors = 0;

// `onInput` is called when the user changes the text, and not when `value` is set.
export function createEditor({ label, onInput = () => {} }) {
  const numbers = element("pre");
  const gutter = Object.assign(element("div", "gutter", numbers), { ariaHidden: "true" });
  const mark = Object.assign(element("div", "bad-line"), { hidden: true });
  const problem = Object.assign(element("div", "problem"), { id: `editor-error-${++editors}`, role: "alert" });
  const plain = { wrap: "off", spellcheck: false, autocapitalize: "off", autocomplete: "off" };
  const source = Object.assign(element("textarea"), plain, { ariaLabel: label, rows: 14 });
  source.setAttribute("aria-describedby", problem.id);
  const frame = element("div", "editor", gutter, mark, source);

  function changed() {
    numbers.textContent = source.value.split("\n").map((_, at) => at + 1).join("\n");
    clearError();
  }

  function clearError() {
    problem.replaceChildren();
    mark.hidden = true;
    source.ariaInvalid = null;
  }

  // Returns the message as shown, or null if it is not about this text.
  function showError(message) {
    const shown = inEditorTerms(message);
    if (shown === null) return null;
    source.ariaInvalid = "true";
    problem.textContent = shown;
    const line = Number(PLACE.exec(message)[1]);
    if (line) {
      problem.append(button(`Go to line ${line}`, () => goTo(line), "small"));
      frame.style.setProperty("--line", line);
      mark.hidden = false;
      reveal(line);
    }
    problem.scrollIntoView({ block: "nearest" });
    return shown;
  }

  function reveal(line) {
    source.scrollTo(0, line * parseFloat(getComputedStyle(source).lineHeight) - source.clientHeight / 2);
  }

  function goTo(line) {
    const lines = source.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    source.focus();
    source.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
    reveal(line);
  }

  source.addEventListener("input", () => {
    changed();
    onInput(source.value);
  });
  source.addEventListener("scroll", () => frame.style.setProperty("--scrolled", `${source.scrollTop}px`));
  changed();

  return {
    node: element("div", "editor-box", frame, problem),
    get value() {
      return source.value;
    },
    set value(text) {
      source.value = text;
      source.scrollTo(0, 0);
      changed();
    },
    showError,
    clearError,
    focus: () => source.focus(),
  };
}
