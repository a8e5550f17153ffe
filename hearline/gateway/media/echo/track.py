"""A signal's last few seconds."""

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Doubles, Pcm

_KEPT = 4 * SAMPLE_RATE


class Track:
    """Samples by their position. Those that are old, or were never written, read as 0."""

    def __init__(self) -> None:
        self.end = 0
        self._samples = np.zeros(2 * _KEPT, np.float32)
        self._first = 0

    def write(self, samples: Pcm | Doubles, at: int) -> None:
        if at + len(samples) > self._first + 2 * _KEPT:
            first = at + len(samples) - _KEPT
            self._samples[:], self._first = self.read(first, first + 2 * _KEPT), first
        samples = samples[max(self._first - at, 0) :]
        at = max(at, self._first)
        self._samples[at - self._first :][: len(samples)] = samples
        self.end = at + len(samples)

    def read(self, start: int, end: int) -> Doubles:
        samples = np.zeros(end - start)
        known = self._samples[max(start - self._first, 0) : max(end - self._first, 0)]
        samples[max(self._first - start, 0) :][: len(known)] = known
        return samples
