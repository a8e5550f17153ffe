// Choosing a threshold on the curve of false accepts against false rejects.

import { button, element, link } from "./dom.js";
import { address, card, counted, decimal, figures, get, heading, keepingNotice, number, percent, quiet, remember, toPaste } from "./tuning-parts.js";

const FEW = 100;
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [420, 304, 48, 400, 32, 258];
const CURVES = { false_accepts: "False accepts", wrong_and_accepted: "Misunderstood" };

export async function thresholdView({ grammar, threshold }, { signal, keeping }) {
  const { curve, inside, outside, matches, in_use, suggested } = await get("thresholds", { grammar }, signal);
  const labelling = link(address("label", { grammar }), "Label calls");
  if (!inside) {
    return [keepingNotice(keeping, grammar), card(element("p", "", "The curve needs labelled answers that are in the grammar, and there are none. ", labelling, " as they come, both matches and no-matches."))];
  }
  const nearest = (value) => curve.reduce((a, b) => (Math.abs(b.threshold - value) < Math.abs(a.threshold - value) ? b : a));
  const range = { type: "range", min: curve[0].threshold, max: curve.at(-1).threshold, step: 0.05 };
  const slider = Object.assign(element("input"), range, { id: "threshold", autocomplete: "off" });
  const [shown, plot, tiles, lines] = [element("b"), element("div", "plot"), element("div"), element("div", "pastes")];
  const used = curve.find((each) => each.threshold === in_use);

  function choose(value, remembered = true) {
    const point = nearest(value);
    const chosen = (slider.value = point.threshold);
    shown.textContent = decimal(chosen);
    const tile = (name, title, of) => [title, percent(point[name]), used && used !== point && point[name] !== null ? `${of}; now ${percent(used[name])}` : of];
    tiles.replaceChildren(figures(
      tile("false_rejects", "False rejects", `of ${number(inside)} in the grammar`),
      tile("wrong_and_accepted", "Misunderstood", `of ${number(inside)} in the grammar`),
      tile("false_accepts", "False accepts", `of ${number(outside)} outside it`)));
    plot.replaceChildren(...draw(curve, point, used, choose));
    lines.replaceChildren(
      toPaste("MRCP header", `Confidence-Threshold: ${chosen}`),
      toPaste("Option of Asterisk's MRCPRecog and SynthAndRecog", `ct=${chosen}`),
      toPaste("FreeSWITCH, before the grammar", `{confidence-threshold=${chosen}}`),
      toPaste("VoiceXML", `<property name="confidencelevel" value="${chosen}"/>`));
    if (remembered) remember("threshold", { grammar, threshold: chosen });
  }

  slider.addEventListener("input", () => choose(Number(slider.value)));
  choose(Number(threshold) || (suggested ?? in_use ?? 0.5), false);
  const presets = [["In use", in_use], ["Fewest mistakes", suggested]].filter(([, value]) => value !== null);
  const control = element("div", "row chooser", Object.assign(element("label", "", "Threshold"), { htmlFor: slider.id }), slider, shown);
  const buttons = presets.map(([title, value]) => button(`${title}: ${decimal(value)}`, () => choose(value), "small"));
  const total = inside + outside;
  const doubt = !matches || matches === total
    ? `Only ${matches ? "matches" : "no-matches"} are labelled, so the curve misleads. `
    : total < FEW ? `With only ${counted(total, "label")}, these figures are rough. ` : "";
  return [
    keepingNotice(keeping, grammar),
    element("p", "notice", ...(doubt ? [doubt, labelling, " as they come."] : [])),
    element("div", "pair",
      card(heading("False accepts against false rejects"), plot, quiet("Each point is a threshold. Raise it where a mistake is costly, and lower it where the dialogue confirms its answers.")),
      card(control, element("div", "row wrap", ...buttons), tiles, lines)),
  ];
}

function shape(name, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children);
  return node;
}

// From 0 in at most five round steps.
function ticks(highest) {
  const step = [0.01, 0.02, 0.05, 0.1, 0.2].find((each) => 5 * each >= highest);
  return Array.from({ length: Math.max(Math.ceil(highest / step - 1e-9), 2) + 1 }, (_, at) => at * step);
}

function draw(curve, chosen, used, choose) {
  const names = Object.keys(CURVES).filter((name) => curve[0][name] !== null);
  const across = ticks(curve.at(-1).false_rejects);
  const up = ticks(Math.max(...names.map((name) => curve[0][name])));
  const x = (share) => LEFT + ((RIGHT - LEFT) * share) / across.at(-1);
  const y = (share) => BOTTOM - ((BOTTOM - TOP) * share) / up.at(-1);
  const text = (x, y, anchor, words, kind = "") => shape("text", { x, y, "text-anchor": anchor, class: kind }, words);
  const whole = (share) => `${Math.round(100 * share)}%`;
  const svg = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "False accepts against false rejects, for each threshold" },
    ...up.flatMap((each) => [shape("path", { d: `M${LEFT} ${y(each)}H${RIGHT}`, class: "rule" }), text(LEFT - 8, y(each) + 4, "end", whole(each))]),
    ...across.map((each) => text(x(each), BOTTOM + 18, "middle", whole(each))),
    text(0, 12, "start", "Wrongly accepted"),
    text((LEFT + RIGHT) / 2, HEIGHT - 4, "middle", "False rejects"));
  for (const name of [...names].reverse()) {
    const place = (point) => ({ cx: x(point.false_rejects), cy: y(point[name]) });
    const group = shape("g", { class: name }, shape("polyline", { points: curve.map((each) => Object.values(place(each))).join(" ") }));
    for (const point of curve) {
      const dot = shape("circle", { ...place(point), r: 3 }, shape("title", {}, `Threshold ${decimal(point.threshold)}`));
      dot.addEventListener("click", () => choose(point.threshold));
      group.append(dot);
    }
    if (used) group.append(shape("circle", { ...place(used), r: 8, class: "used" }));
    group.append(shape("circle", { ...place(chosen), r: 6, class: "chosen" }));
    svg.append(group);
  }
  const [left, top] = [x(chosen.false_rejects), y(chosen[names[0]])];
  svg.append(text(Math.min(left + 8, RIGHT - 16), top - 10, "start", decimal(chosen.threshold), "value"));
  const legend = names.map((name) => element("li", name, CURVES[name]));
  return [svg, element("ul", "legend", ...legend, ...(used ? [element("li", "used", "In use")] : []))];
}
