// The commonest things that callers say and the grammar lacks.

import { button, element, link } from "./dom.js";
import {
  address, card, code, counted, get, grid, heading, keepingNotice, number, patiently, playButton, problemLine, quiet, send, sentence, statusLine,
} from "./tuning-parts.js";

export async function outsideView({ grammar }, { signal, keeping }) {
  const [problem, status, list, offer] = [problemLine(), statusLine(), element("div", "column"), element("div", "row wrap")];
  let waiting = 0;
  let running = null;

  async function draw() {
    const found = await get("outside", { grammar }, signal);
    waiting = found.untranscribed;
    list.replaceChildren(...phrases(found, grammar, problem));
    start.textContent = `Transcribe ${counted(waiting, "no-match", "no-matches")}`;
    const reason = found.cannot_transcribe?.split("`").map((part, at) => (at % 2 ? code(part) : part));
    const unheard = `${counted(waiting, "no-match has", "no-matches have")} no label, and `;
    offer.replaceChildren(...(!waiting ? [] : reason ? [quiet(unheard, ...reason, ".")] : [start, status]));
  }

  async function transcribe() {
    running = new AbortController();
    const either = AbortSignal.any([signal, running.signal]);
    start.textContent = "Stop";
    problem.textContent = "";
    try {
      for (let done = 0, before; done < waiting && before !== null; ) {
        status.textContent = `${number(done)} of ${number(waiting)}`;
        const batch = await patiently(() => send("transcribe", { grammar, before }, either), either, (text) => (status.textContent = text));
        [done, before] = [done + batch.count, batch.next];
      }
    } catch (error) {
      if (!either.aborted) problem.textContent = sentence(error.message);
    }
    running = null;
    status.textContent = "";
    await draw().catch((error) => (problem.textContent = sentence(error.message)));
  }

  const start = button("", () => (running ? running.abort() : transcribe()), "primary");
  await draw();
  const edit = link(address("replay", { grammar }), "Add them to the grammar");
  return [keepingNotice(keeping, grammar), card(heading("Commonest first", edit), offer, problem, list)];
}

function phrases({ phrases, labelled, transcribed, left_out }, grammar, problem) {
  const basis = `${counted(labelled, "label")} and ${counted(transcribed, "transcript")}`;
  if (!phrases.length) {
    return [quiet(`Nothing outside the grammar is among ${basis}. `, link(address("label", { grammar, status: "no-match" }), "Label the no-matches"), " to find out what callers say.")];
  }
  const rows = phrases.map((each) => {
    const bar = element("i", "share");
    bar.style.width = `${(100 * each.count) / phrases[0].count}%`;
    return [
      element("span", "", each.text, bar),
      element("b", "", number(each.count)),
      number(each.labelled),
      each.accepted ? element("span", "badge bad", number(each.accepted)) : "0",
      each.examples.length ? playButton(each.examples, problem) : "",
    ];
  });
  const rest = left_out ? ` Left out: ${counted(left_out, "rarer phrase")}.` : "";
  return [
    grid("phrases", ["Said", "Times", "Labelled", "Accepted", ""], rows),
    quiet(`From ${basis}. A transcript is a model's guess, and poor for a single word. “Accepted” was taken for something in the grammar.${rest}`),
  ];
}
