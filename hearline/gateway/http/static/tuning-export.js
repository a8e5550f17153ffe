// The labelled calls as a set for `hearline evaluate` and `hearline train`.

import { request, respond } from "./api.js";
import { button, element, link } from "./dom.js";
import { address, card, get, heading, keepingNotice, patiently, problemLine, queryOf, quiet, saveFile, sentence, statusLine, toPaste } from "./tuning-parts.js";

export async function exportView({ grammar }, { signal, keeping }) {
  const { set, language } = await get("source", { grammar }, signal);
  const { recognitions } = await request(`v1/recognitions?${queryOf({ grammar, audio: true, labelled: true, limit: 1 })}`, { signal });
  if (!recognitions.length) {
    return [keepingNotice(keeping, grammar), card(element("p", "", "A set is made of labelled audio, and there is none. ", link(address("label", { grammar }), "Label calls"), " first."))];
  }
  const evaluate = `hearline evaluate ${set}${/^(?!en\b)[a-z][a-z0-9-]*$/i.test(language ?? "") ? ` --language ${language}` : ""}`;
  const [problem, status] = [problemLine(), statusLine()];
  const download = button(`Download ${set}.zip`, async () => {
    download.disabled = true;
    problem.textContent = "";
    status.textContent = "Gathering the audio…";
    try {
      const response = await patiently(() => respond(`v1/tuning/export?${queryOf({ grammar })}`, { signal }), signal, (text) => (status.textContent = text));
      saveFile(await response.blob(), `${set}.zip`);
    } catch (error) {
      problem.textContent = sentence(error.message);
    }
    download.disabled = false;
    status.textContent = "";
  }, "primary download");
  return [
    keepingNotice(keeping, grammar),
    card(
      heading("The labelled calls as a set"),
      element("p", "", "It holds the newest 5,000 labelled clips as WAV files, up to 512 MB, with their manifest and the grammars in use."),
      element("div", "row wrap", download, status),
      problem,
      quiet("These are callers' voices and words. Erasing a call on the server does not reach this copy."),
      toPaste("Unpack it, and measure", `${evaluate} --report report.html`),
      toPaste("Compare with an edited grammar", `${evaluate} --compare-grammar edited.grxml`),
      toPaste("Add it to the corpora of hearline train", `--corpus manifest=${set}/manifest.tsv`),
      toPaste("Compare the models, on calls that were not trained on", `${evaluate} --compare-model my-model`)),
  ];
}
