"""Scores as a table for the terminal."""

import json
from dataclasses import replace

from hearline.evaluation.comparison import CHANGES, Comparison, Decision, Pair
from hearline.evaluation.results import Results
from hearline.evaluation.scoring import Interval, Scores, score
from hearline.terminal import table

_HEADINGS = ("set", "clips", "error", "95% interval", "sentences", "lost or wrong", "false accepts", "speed")
_REJECTION_HEADINGS = (
    "set",
    "sentences, 95% interval",
    "false rejects",
    "wrong and accepted",
    "calibration error",
    "suggested threshold",
)
_CALL_HEADINGS = ("set", "right within 2 s", "median delay, s", "right and barged in", "prompts played")
COMPARISON_HEADINGS = ("set", "clips", "right before", "right after", *CHANGES, "p-value")
DIFFERENCE_HEADINGS = ("change", "clip", "said", "before", "after")
_SHOWN_CONFUSIONS = 5
_SHOWN_DIFFERENCES = 20
"""Of each kind, in each set."""


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def decimal(value: float | None, places: int) -> str:
    return "-" if value is None else f"{value:.{places}f}"


def span(interval: Interval | None) -> str:
    return " to ".join(map(percent, interval or [None]))


def _error_row(name: str, scores: Scores, speed: float) -> tuple[str, ...]:
    rates = map(percent, (scores.sentence_error, scores.lost_or_wrong, scores.false_accepts))
    return (
        name,
        str(scores.clips),
        percent(scores.error),
        span(scores.error_interval),
        *rates,
        f"{speed:.0f}x",
    )


def _confusions(scores: Scores) -> str:
    return ", ".join(f"{a or '-'} > {b or '-'} ({n})" for a, b, n in scores.confusions[:_SHOWN_CONFUSIONS])


def _rejection_row(name: str, scores: Scores) -> tuple[str, ...]:
    return (
        name,
        span(scores.sentence_error_interval),
        percent(scores.false_rejects),
        percent(scores.wrong_and_accepted),
        decimal(scores.calibration_error, 3),
        decimal(scores.suggested_threshold, 2),
    )


def _call_row(name: str, scores: Scores) -> tuple[str, ...]:
    delay = decimal(scores.median_delay, 2)
    return (
        name,
        percent(scores.right_in_time),
        delay,
        percent(scores.barged_in),
        percent(scores.prompts_played),
    )


def comparison_row(name: str, comparison: Comparison) -> tuple[str, ...]:
    counts = (len(comparison.pairs), *comparison.right, *comparison.counts.values())
    p_value = comparison.p_value
    return (name, *map(str, counts), "<0.001" if p_value < 0.001 else decimal(p_value, 3))


def _decision(decision: Decision, with_meaning: bool) -> str:
    outcome = decision.outcome
    if not decision.is_accepted:
        return "rejected"
    meaning = f" = {json.dumps(outcome.meaning, ensure_ascii=False)}" if with_meaning else ""
    return f"{outcome.text}{meaning} ({outcome.confidence:.2f})"


def difference_row(pair: Pair) -> tuple[str, ...]:
    row, sides = pair.before.outcome.row, (pair.before, pair.after)
    words_tell = bool(row.text) and pair.change != "changed"
    said = row.text or json.dumps(row.meaning, ensure_ascii=False)
    return (pair.change, row.audio.name, said, *(_decision(each, not words_tell) for each in sides))


def _comparisons(results: Results) -> list[str]:
    compared = [(each.name, each.comparison) for each in results.sets if each.comparison]
    parts = [
        f"Compared with {results.compared_with}, by meaning, at a threshold of {results.threshold:g}:\n"
        + table([COMPARISON_HEADINGS, *(comparison_row(*each) for each in compared)])
        + "\nA p-value above 0.05 means that the difference may be chance."
    ]
    for name, comparison in compared:
        differences = comparison.differences
        by_kind = ([each for each in differences if each.change == change] for change in CHANGES)
        if rows := [difference_row(each) for kind in by_kind for each in kind[:_SHOWN_DIFFERENCES]]:
            left_out = len(differences) - len(rows)
            parts.append(
                f"{name}:\n{table([DIFFERENCE_HEADINGS, *rows], len(DIFFERENCE_HEADINGS))}"
                + (f"\nand {left_out} more, which --json lists" if left_out else "")
            )
    return parts


def render_results(results: Results) -> str:
    threshold, whole = results.threshold, results.together
    sets = [
        (each.name, score(each.run.outcomes, threshold), each.run.times_real_time) for each in results.sets
    ]
    if len(sets) > 1:
        sets.append(
            ("all sets", replace(score(whole.outcomes, threshold), confusions=[]), whole.times_real_time)
        )
    rows = [_HEADINGS, *(_error_row(*each) for each in sets)]
    if any(scores.second_pass for _, scores, _ in sets):
        column = ["second pass", *(percent(scores.second_pass) for _, scores, _ in sets)]
        rows = [(*row, cell) for row, cell in zip(rows, column, strict=True)]
    parts = [
        table(rows),
        f'"error" and "sentences" are with rejection off; the next two are at a threshold of {threshold:g}.',
    ]
    if confusions := [(name, _confusions(scores)) for name, scores, _ in sets if scores.confusions]:
        parts.append(f"Commonest confusions, said > heard:\n{table(confusions, text_columns=2)}")
    parts.append(table([_REJECTION_HEADINGS, *(_rejection_row(name, scores) for name, scores, _ in sets)]))
    if results.condition.line.live:
        parts.append(table([_CALL_HEADINGS, *(_call_row(name, scores) for name, scores, _ in sets)]))
    if results.compared_with:
        parts += _comparisons(results)
    return "\n\n".join(parts)
