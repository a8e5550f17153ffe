"""Scores as a table for the terminal."""

from collections.abc import Sequence

from hearline.evaluation.scoring import Scores

_HEADINGS = ("set", "clips", "error", "95% interval", "sentences", "lost or wrong", "false accepts", "speed")
_SHOWN_CONFUSIONS = 5


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def row(name: str, scores: Scores, speed: float) -> tuple[str, ...]:
    """A cell for each heading, and then the commonest confusions."""
    return (
        name,
        str(scores.clips),
        _percent(scores.error),
        " to ".join(map(_percent, scores.error_interval or [None])),
        _percent(scores.sentence_error),
        _percent(scores.lost_or_wrong),
        _percent(scores.false_accepts),
        f"{speed:.0f}x",
        ", ".join(
            f"{a or '-'} > {b or '-'} ({count})" for a, b, count in scores.confusions[:_SHOWN_CONFUSIONS]
        ),
    )


def render(rows: Sequence[tuple[str, ...]], threshold: float) -> str:
    table = [_HEADINGS, *(each[:-1] for each in rows)]
    name_width, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = ["  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]) for name, *cells in table]
    lines.append(
        f'\n"error" and "sentences" are with rejection off; the next two are at a threshold of {threshold:g}.'
    )
    if confusions := [f"{each[0].ljust(name_width)}  {each[-1]}" for each in rows if each[-1]]:
        lines += ["\nCommonest confusions, said > heard:", *confusions]
    return "\n".join(lines)
