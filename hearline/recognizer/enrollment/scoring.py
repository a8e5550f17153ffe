"""From distances to probabilities, on the scale of an ordinary grammar's confidences.

A phrase's confidence is the chance that the caller said any enrolled phrase, times its share among them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hearline.recognizer.bundle import EnrollmentScoring
from hearline.recognizer.enrollment.warping import Alignment
from hearline.recognizer.hybrid.confidence import probability, shares

_COMPETITORS = 5
_LONGEST_FRAMES = 40
"""The fit has seen few longer phrases, and length must not come to excuse any distance."""


@dataclass(frozen=True)
class Scorer:
    scoring: EnrollmentScoring
    """The constants that depend on the acoustic model."""

    def entropy(self, distances: Sequence[float]) -> float:
        """Of the nearest few, from 0 to 1. A short list is filled up: alone, any phrase would be sure."""
        filling = [max(self.scoring.stranger, min(distances))] * _COMPETITORS
        competitors = (sorted(distances) + filling)[:_COMPETITORS]
        chances = shares([-each for each in competitors], self.scoring.temperature)
        return -sum(chance * math.log(chance) for chance in chances if chance) / math.log(_COMPETITORS)

    def evidence(self, alignments: Sequence[Alignment], frames: int) -> tuple[float, ...]:
        distances = [alignment.distance for alignment in alignments]
        return *pair_evidence(min(alignments), frames), self.entropy(distances)

    def confidences(
        self, alignments: Sequence[Alignment], weights: Sequence[float], frames: int
    ) -> list[float]:
        enrolled = _logistic(self.scoring.enrolled, self.evidence(alignments, frames))
        scores = [
            math.log(weight) - alignment.distance / self.scoring.temperature
            for alignment, weight in zip(alignments, weights, strict=True)
        ]
        return [enrolled * share for share in shares(scores, 1.0)]

    def similarity(self, alignment: Alignment, frames: int) -> float:
        """The chance that two recordings are of one phrase, if that was as likely as not."""
        return _logistic(self.scoring.same, pair_evidence(alignment, frames))


def pair_evidence(alignment: Alignment, frames: int) -> tuple[float, ...]:
    return 1.0, alignment.distance, alignment.worst, math.log(min(frames, _LONGEST_FRAMES))


def _logistic(weights: Sequence[float], evidence: Sequence[float]) -> float:
    return probability(sum(weight * value for weight, value in zip(weights, evidence, strict=True)))
