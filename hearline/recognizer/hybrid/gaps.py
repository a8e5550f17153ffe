"""Lost audio lowers the confidence: a word may have gone with it, and what is left may fit perfectly."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from hearline.compiled import Floats
from hearline.recognizer.results import Hypothesis
from hearline.transcode.concealment import MISSING
from hearline.transcode.mel import HOP, RATE

_WORD_SECONDS = 0.3
"""A gap so long hides a short word more often than not. One of half that is concealed well."""
_STEEPNESS = 4
_MARGIN_SECONDS = 0.5
"""A gap so near the first or last word may hold another."""
_WINDOW_FRAMES = 3
"""Less audio than this between two gaps is no help."""
_MOST_GAPS = 2000


class Gaps:
    def __init__(self) -> None:
        self._spans: deque[list[int]] = deque(maxlen=_MOST_GAPS)

    def add(self, losses: Floats, first: int) -> None:
        """The share that was lost of each feature frame from `first` on."""
        if np.count_nonzero(losses):
            for frame in ((losses > MISSING).nonzero()[0] + first).tolist():
                self.add_span(frame, frame + 1)

    def add_span(self, start: int, end: int) -> None:
        if self._spans and start <= self._spans[-1][1] + _WINDOW_FRAMES:
            self._spans[-1][1] = end
        else:
            self._spans.append([start, end])

    def discounted(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        if not (self._spans and hypotheses and (words := hypotheses[0].words)):
            return hypotheses
        first, last, risk = words[0].start - _MARGIN_SECONDS, words[-1].end + _MARGIN_SECONDS, 0.0
        for span in self._spans:
            start, end = (frame * HOP / RATE for frame in span)
            if start < last and end > first:
                risk += ((end - start) / _WORD_SECONDS) ** _STEEPNESS
        intact = math.exp(-risk)
        return [
            replace(
                each,
                confidence=each.confidence * intact,
                words=tuple(replace(word, confidence=word.confidence * intact) for word in each.words),
            )
            for each in hypotheses
        ]
