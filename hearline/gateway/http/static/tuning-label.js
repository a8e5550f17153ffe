// Hearing one recognition and labelling it, with the hands on the keyboard.

import { button, element } from "./dom.js";
import { tab } from "./storage.js";
import { playButton, problemLine, quiet, send, sentence } from "./tuning-parts.js";

const MAX_LENGTH = 1000;
const LEAST_OFFERED = 0.1; // a wilder guess would only invite a wrong label

export function labelText(label) {
  if (!label) return "";
  if (label.kind === "said") return label.text;
  return label.kind === "noise" ? "(noise)" : `(no answer) ${label.text ?? ""}`;
}

// `move` takes 1 or -1. `saved` is called once `record.label` has changed.
export function labelForm(record, move, saved) {
  const draft = `label.${record.id}`;
  const plausible = record.confidence >= LEAST_OFFERED ? record.text : "";
  const guess = (record.status === "match" ? record.text : record.transcript || plausible) ?? "";
  const value = tab.load(draft) ?? (record.label ? record.label.text ?? "" : guess);
  const plain = { autocomplete: "off", autocapitalize: "off", maxLength: MAX_LENGTH };
  const field = Object.assign(element("input"), plain, { value, ariaLabel: "What was said", placeholder: "What was said" });
  const problem = problemLine();
  const player = playButton([record.id], problem, "");

  async function save(kind) {
    // A guess that nobody has touched is not what was said, if it was no answer.
    const isOwn = kind === "said" || (kind === "out-of-grammar" && (record.label || tab.load(draft) !== null));
    try {
      ({ label: record.label } = await send("label", { id: record.id, kind, text: isOwn ? field.value : "" }));
    } catch (error) {
      problem.textContent = `Not saved. ${sentence(error.message)}`;
      return;
    }
    tab.save(draft, null);
    problem.textContent = "";
    remove.hidden = !kind;
    saved();
    if (kind) move(1);
  }

  const actions = [
    ["Enter", "Save", () => save("said")],
    ["Shift+Enter", "No answer", () => save("out-of-grammar")],
    ["Ctrl+Enter", "Noise", () => save("noise")],
    ["Esc", "Play again", () => player.start()],
    ["↓", "Next", () => move(1)],
    ["↑", "Previous", () => move(-1)],
  ];
  const buttons = actions.map(([keys, title, act], at) => {
    const node = button(title, act, at ? "small" : "small primary");
    node.append(Object.assign(element("kbd", "", keys), { ariaHidden: "true" }));
    return node;
  });
  const remove = Object.assign(button("Remove the label", () => save(null), "small"), { hidden: !record.label });
  field.addEventListener("input", () => tab.save(draft, field.value));
  field.addEventListener("keydown", (event) => {
    const key = { Escape: "Esc", ArrowDown: "↓", ArrowUp: "↑" }[event.key] ?? event.key;
    const keys = `${event.ctrlKey || event.metaKey ? "Ctrl+" : event.shiftKey ? "Shift+" : ""}${key}`;
    const action = actions.find(([each]) => each === keys);
    if (!action || event.isComposing) return;
    event.preventDefault();
    // A key that is held down would label calls that nobody has heard.
    if (!event.repeat) action[2]();
  });
  const help = quiet("Write every word, with numbers spelt out. “No answer” is for speech that should be rejected, such as talk to someone else.");
  return {
    node: element("div", "labelling", element("div", "row", player, field), element("div", "keys", ...buttons, remove), problem, help),
    begin(plays) {
      field.focus({ preventScroll: true });
      field.select();
      if (plays) player.start();
    },
  };
}
