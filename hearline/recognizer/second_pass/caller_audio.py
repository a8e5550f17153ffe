"""The caller's part of an utterance's audio, which is all that the second pass hears."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.ndimage

from hearline.compiled import Floats, Longs
from hearline.recognizer.results import Hypothesis, Progress

_FRAMES_A_SECOND = 100
_BEFORE_SPEECH, _AFTER_SPEECH, _AROUND_WORDS = 0.2, 0.2, 0.1
"""Seconds. With more, the model takes a lone word for "yeah"."""
_SMOOTHING_FRAMES = 9
_BELOW_CALLER = 0.01
"""Of the caller's power. A pause that stays under this is cut short, and another voice in it goes too."""
_HANGOVER_FRAMES = 18
_NOISE_PERCENTILE = 10
_LEAST_POWER = 1e-9


def speech_span(progress: Progress, hypotheses: Sequence[Hypothesis]) -> tuple[float, float]:
    """In seconds. A weak first or last word may lie outside what counted as speech."""
    start = (progress.speech_start or 0.0) - _BEFORE_SPEECH
    end = progress.heard - progress.silence + _AFTER_SPEECH
    if hypotheses and (words := hypotheses[0].words):
        start, end = min(start, words[0].start - _AROUND_WORDS), max(end, words[-1].end + _AROUND_WORDS)
    return max(start, 0.0), end


@dataclass(frozen=True)
class CallerAudio:
    samples: Floats
    rate: int
    snr: float
    """In dB, from the loudest of the speech to the quietest tenth of the audio."""
    _start: float
    _frames: Longs
    """Which frames of the whole span were kept."""

    @classmethod
    def of(cls, samples: Floats, rate: int, start: float, level: float | None) -> "CallerAudio":
        """`samples` begin `start` seconds into the input. `level` is the caller's, in dBFS."""
        hop = rate // _FRAMES_A_SECOND
        frames = np.pad(samples, (0, hop - len(samples) % hop)).reshape(-1, hop)
        power = scipy.ndimage.uniform_filter1d(frames.var(axis=1), _SMOOTHING_FRAMES).clip(_LEAST_POWER)
        # A click or a cough is louder than the caller.
        loudest = power.max() if level is None else min(power.max(), 10 ** (level / 10))
        kept = scipy.ndimage.maximum_filter1d(power >= _BELOW_CALLER * loudest, 2 * _HANGOVER_FRAMES + 1)
        snr = 10 * np.log10(loudest / np.percentile(power, _NOISE_PERCENTILE))
        return cls(frames[kept].ravel(), rate, float(snr), start, np.flatnonzero(kept))

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    def time_in_input(self, seconds: float) -> float:
        frame = min(max(round(seconds * _FRAMES_A_SECOND), 0), len(self._frames) - 1)
        return self._start + int(self._frames[frame]) / _FRAMES_A_SECOND
