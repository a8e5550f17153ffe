"""How far confidence can be trusted, and where to set the threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

BINS = 10
DEFAULT_THRESHOLD = 0.5
THRESHOLDS = tuple(step / 20 for step in range(1, 20))

Verdict = tuple[float, bool]
"""A result's confidence, and whether it was right. A result for a clip outside the grammar never is."""


@dataclass(frozen=True)
class Bin:
    """The results whose confidence lies in one tenth of its range."""

    results: int
    confidence: float
    right: float


def reliability(verdicts: Sequence[Verdict]) -> list[Bin]:
    """The bins that are not empty, from the lowest."""
    bins: list[list[Verdict]] = [[] for _ in range(BINS)]
    for verdict in verdicts:
        bins[min(int(verdict[0] * BINS), BINS - 1)].append(verdict)
    return [
        Bin(len(each), *(sum(column) / len(each) for column in zip(*each, strict=True)))
        for each in bins
        if each
    ]


def calibration_error(bins: Sequence[Bin]) -> float | None:
    """The gap between confidence and the share that is right, averaged over results."""
    results = sum(each.results for each in bins)
    return sum(each.results * abs(each.confidence - each.right) for each in bins) / results if bins else None


def suggest_threshold(verdicts: Sequence[Verdict]) -> float | None:
    """The fewest right results rejected plus wrong ones accepted; among equals, the nearest to 0.5."""

    def cost(threshold: float) -> tuple[int, float]:
        mistakes = sum((confidence >= threshold) != right for confidence, right in verdicts)
        return mistakes, round(abs(threshold - DEFAULT_THRESHOLD), 2)

    return min(THRESHOLDS, key=cost) if verdicts else None
