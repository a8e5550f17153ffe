// What a replay found: the counts, and each clip that differs.

import { element, link } from "./dom.js";
import { address, counted, decimal, figures, number, playButton, quiet } from "./tuning-parts.js";

const CHANGES = { worse: ["Worse", "bad"], better: ["Better", "good"], changed: ["Changed", "doubtful"], unchanged: ["Unchanged", ""] };
const LISTED = 100;

export function comparison({ clips, finished }, grammar, problem, isRunning) {
  const of = (change) => clips.filter((each) => each.change === change);
  const labelled = clips.filter((each) => each.after?.grade);
  const right = (side) => number(labelled.filter((each) => each[side].grade === "right").length);
  const tiles = Object.entries(CHANGES).map(([name, [title, tone]]) => [title, number(of(name).length), "", of(name).length ? tone : ""]);
  const verdict = labelled.length
    ? `Of ${counted(labelled.length, "labelled clip")}, ${right("before")} got the right result before, and ${right("after")} with the edit.`
    : "No clip has a label, so none can be called better or worse.";
  const nodes = [figures(...tiles), Object.assign(element("p", "verdict", verdict), { role: isRunning ? null : "status" })];
  if (!finished && !isRunning) nodes.push(element("p", "notice", `The replay stopped after ${counted(clips.length, "clip")}.`));
  for (const [error, failed] of Map.groupBy(clips.filter((each) => each.error), (each) => each.error)) {
    nodes.push(element("p", "problem", `${counted(failed.length, "clip")} ${failed[0].change ? "failed" : "could not be heard"}: ${error}`));
  }
  for (const change of Object.keys(CHANGES).slice(0, -1)) {
    const own = of(change);
    if (own.length) nodes.push(element("ul", "differences", ...own.slice(0, LISTED).map((each) => difference(each, grammar, problem))));
    if (own.length > LISTED) nodes.push(quiet(`And ${number(own.length - LISTED)} more.`));
  }
  return nodes;
}

function difference({ id, said, change, before, after }, grammar, problem) {
  const [title, tone] = CHANGES[change];
  const place = address("recognitions", { grammar, before: id + 1, id });
  const label = link(place, said === "<none>" ? "(no answer)" : said || "Not labelled");
  const side = (name, { accepted, text, meaning, confidence }) => {
    const means = meaning === text ? "" : element("code", "", JSON.stringify(meaning));
    return element("div", "side", element("small", "", name), element("span", "", ...(accepted ? [`${text} (${decimal(confidence)}) `, means] : [element("i", "", "rejected")])));
  };
  const head = element("div", "row", element("span", `badge ${tone}`, title), element("span", "spacer", label), playButton([id], problem));
  return element("li", "", head, side("Before", before), side("After", after));
}
