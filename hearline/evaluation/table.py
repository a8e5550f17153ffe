"""Scores as a table for the terminal."""

from collections.abc import Sequence
from dataclasses import replace

from hearline.evaluation.findings import Findings
from hearline.evaluation.scoring import Interval, Scores, score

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
_SHOWN_CONFUSIONS = 5


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def decimal(value: float | None, places: int) -> str:
    return "-" if value is None else f"{value:.{places}f}"


def span(interval: Interval | None) -> str:
    return " to ".join(map(percent, interval or [None]))


def row(name: str, scores: Scores, speed: float) -> tuple[str, ...]:
    """A cell for each heading, and then the commonest confusions."""
    return (
        name,
        str(scores.clips),
        percent(scores.error),
        span(scores.error_interval),
        percent(scores.sentence_error),
        percent(scores.lost_or_wrong),
        percent(scores.false_accepts),
        f"{speed:.0f}x",
        ", ".join(
            f"{a or '-'} > {b or '-'} ({count})" for a, b, count in scores.confusions[:_SHOWN_CONFUSIONS]
        ),
    )


def _aligned(table: Sequence[Sequence[str]]) -> list[str]:
    name_width, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return ["  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]) for name, *cells in table]


def render(rows: Sequence[tuple[str, ...]], threshold: float) -> str:
    lines = _aligned([_HEADINGS, *(each[:-1] for each in rows)])
    lines.append(
        f'\n"error" and "sentences" are with rejection off; the next two are at a threshold of {threshold:g}.'
    )
    name_width = max(len(each[0]) for each in [_HEADINGS, *rows])
    if confusions := [f"{each[0].ljust(name_width)}  {each[-1]}" for each in rows if each[-1]]:
        lines += ["\nCommonest confusions, said > heard:", *confusions]
    return "\n".join(lines)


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


def render_findings(findings: Findings) -> str:
    threshold, whole = findings.threshold, findings.together
    sets = [
        (each.name, score(each.run.outcomes, threshold), each.run.times_real_time) for each in findings.sets
    ]
    if len(sets) > 1:
        sets.append(
            ("all sets", replace(score(whole.outcomes, threshold), confusions=[]), whole.times_real_time)
        )
    rejection = _aligned([_REJECTION_HEADINGS, *(_rejection_row(name, scores) for name, scores, _ in sets)])
    lines = [render([row(*each) for each in sets], threshold), "", *rejection]
    if findings.condition.line.live:
        lines += ["", *_aligned([_CALL_HEADINGS, *(_call_row(name, scores) for name, scores, _ in sets)])]
    return "\n".join(lines)
