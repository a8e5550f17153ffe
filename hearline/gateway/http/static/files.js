// Files that the user chooses or drops.

import { byId } from "./dom.js";

// A copy in memory. A browser will not read a file that has changed, and `fetch` blames the network for it.
export async function contentOf(file) {
  const bytes = await file.arrayBuffer().catch(() => {
    throw new Error(`${file.name} has changed or moved since it was chosen, or is not a file. Choose it again.`);
  });
  if (!bytes.byteLength) throw new Error(`${file.name} is empty.`);
  return new File([bytes], file.name, { type: file.type });
}

export function acceptChoice(buttonId, inputId, take) {
  byId(buttonId).addEventListener("click", () => byId(inputId).click());
  byId(inputId).addEventListener("change", ({ target }) => {
    if (target.files.length) take([...target.files]);
    target.value = ""; // so that the same file can be chosen again
  });
}

export function acceptDrops(take) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (on) => document.body.classList.toggle("dropping", on);
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(true);
  });
  document.addEventListener("dragleave", () => highlight(false));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(false);
    take([...event.dataTransfer.files]);
  });
}
