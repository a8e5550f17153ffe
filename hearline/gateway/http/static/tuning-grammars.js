// The grammars, worst first.

import { element, link } from "./dom.js";
import { address, card, choice, counted, decimal, get, grid, heading, keepingNotice, number, percent, quiet } from "./tuning-parts.js";

const PERIODS = [["1", "Last 24 hours"], ["7", "Last 7 days"], ["30", "Last 30 days"], ["365", "Last year"]];
// Each column's title, and its value, of which the greatest comes first.
const ORDERS = {
  failures: ["Failed", (row) => row.failures],
  count: ["Volume", (row) => row.count],
  "no-match": ["No-match", (row) => row.no_matches / row.count],
  "no-input": ["No-input", (row) => row.no_inputs / row.count],
  confidence: ["Confidence", (row) => -(row.confidence ?? 2)],
};
const Z = 3; // standard errors: a long table would otherwise always show some trend
const LEAST_CHANGE = 0.01;

export async function grammarsView({ days = "7", order }, { signal, keeping }) {
  const { grammars, left_out, period_hours } = await get("grammars", { days }, signal);
  const chosen = Object.hasOwn(ORDERS, order) ? order : "failures";
  const value = ORDERS[chosen][1];
  const titles = Object.entries(ORDERS).map(([name, [title]]) =>
    Object.assign(link(address("grammars", { days, order: name }), title), { id: `order-${name}`, ariaCurrent: name === chosen ? "true" : null }));
  const rows = grammars.sort((a, b) => value(b) - value(a)).map((row) => cells(row, period_hours));
  const period = choice("Period", PERIODS, days, (days) => (location.hash = address("grammars", { days, order })));
  const body = rows.length
    ? [
        grid("grammars", ["Grammar", ...titles, "Trend of failures", "Audio"], rows),
        quiet("Failed counts no-matches, no-inputs and errors, for each grammar that was active. Confidence is the mean of its best guesses."),
      ]
    : [quiet("No recognition was recorded in this period. Place a call, and it will be here.")];
  if (left_out) body.push(quiet(`Left out: ${counted(left_out, "grammar")} with fewer failures.`));
  return [keepingNotice(keeping), card(heading("Worst first", period), ...body)];
}

function cells(row, hours) {
  const filtered = (text, more) => link(address("recognitions", { grammar: row.name, ...more }), text);
  const rate = (count, status) => (count ? filtered(percent(count / row.count), { status }) : percent(0));
  const failed = element("span", "", element("b", "", number(row.failures)));
  if (row.errors) failed.append(element("small", "", filtered(counted(row.errors, "error"), { status: "error" })));
  const audio = element("span", "", row.with_audio ? filtered(number(row.with_audio), { audio: true }) : "–");
  if (row.labelled) audio.append(element("small", "", `${number(row.labelled)} labelled`));
  return [
    filtered(row.name),
    failed,
    number(row.count),
    rate(row.no_matches, "no-match"),
    rate(row.no_inputs, "no-input"),
    decimal(row.confidence),
    trend(row.trend, hours),
    audio,
  ];
}

function trend(periods, hours) {
  const rates = periods.map((each) => each && each.failures / each.count);
  const highest = Math.max(...rates, 0.25);
  const bars = rates.map((rate, at) => {
    const bar = element("i", rate === null ? "none" : "");
    bar.style.height = `${(100 * rate) / highest}%`;
    if (rate !== null) bar.title = `${percent(rate)} of ${number(periods[at].count)} in ${hours} hours`;
    return bar;
  });
  const drawn = Object.assign(element("span", "bars", ...bars), { ariaHidden: "true" });
  return element("span", "trend", drawn, direction(periods));
}

// The later half of the period against the earlier, by a two-proportion z-test.
function direction(periods) {
  const sum = (part, name) => part.reduce((total, each) => total + (each?.[name] ?? 0), 0);
  const halves = [periods.slice(0, periods.length / 2), periods.slice(periods.length / 2)];
  const [early, late] = halves.map((half) => sum(half, "count"));
  if (!early || !late) return "";
  const change = sum(halves[1], "failures") / late - sum(halves[0], "failures") / early;
  const pooled = sum(periods, "failures") / (early + late);
  const error = Math.sqrt(pooled * (1 - pooled) * (1 / early + 1 / late));
  if (Math.abs(change) < Math.max(Z * error, LEAST_CHANGE)) return "";
  return element("span", `badge ${change > 0 ? "bad" : "good"}`, change > 0 ? "Rising" : "Falling");
}
