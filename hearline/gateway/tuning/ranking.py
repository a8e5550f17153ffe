"""The table of grammars, worst first."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from hearline.gateway.records.store import RecordStore, Totals

MAX_GRAMMARS = 500
PERIODS = 12
"""Of a trend."""
_HOUR = 3600


def rank_grammars(store: RecordStore, days: int, now: float) -> dict[str, Any]:
    """By the number of failures: a rate would put a grammar that was used twice on top."""
    hours = days * 24 // PERIODS
    since = (int(now // _HOUR) + 1 - hours * PERIODS) * _HOUR
    by_name: defaultdict[str, list[Totals]] = defaultdict(list)
    for each in store.totals(since, hours):
        by_name[each.grammar].append(each)
    worst = sorted(by_name.values(), key=lambda own: (-_failures(own), sum(each.count for each in own)))
    starts = range(since, since + hours * PERIODS * _HOUR, hours * _HOUR)
    return {
        "since": since,
        "period_hours": hours,
        "left_out": max(len(worst) - MAX_GRAMMARS, 0),
        "grammars": [_row(own, starts) for own in worst[:MAX_GRAMMARS]],
    }


def _failures(totals: Sequence[Totals]) -> int:
    return sum(each.no_matches + each.no_inputs + each.errors for each in totals)


def _row(totals: Sequence[Totals], starts: range) -> dict[str, Any]:
    summed = ("count", "no_matches", "no_inputs", "errors", "with_audio", "labelled")
    rated, periods = sum(each.rated for each in totals), {each.start: each for each in totals}
    return {
        "name": totals[0].grammar,
        **{name: sum(getattr(each, name) for each in totals) for name in summed},
        "failures": _failures(totals),
        "confidence": sum(each.confidence_sum for each in totals) / rated if rated else None,
        "trend": [
            {"count": own.count, "failures": _failures([own])} if (own := periods.get(start)) else None
            for start in starts
        ],
    }
