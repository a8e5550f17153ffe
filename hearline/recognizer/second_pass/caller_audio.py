"""The caller's part of an utterance's audio, which is all that the second pass hears."""

from dataclasses import dataclass

import numpy as np
import scipy.ndimage

from hearline.compiled import Floats, Longs
from hearline.recognizer.second_pass.interface import Speech
from hearline.recognizer.second_pass.log_mel import levelled

_FRAMES_A_SECOND = 100
_SMOOTHING_FRAMES = 9
_BELOW_CALLER = 0.01
"""Of the caller's power. A pause that stays under this is cut short, and another voice in it goes too."""
_HANGOVER_FRAMES = 18
_NOISE_PERCENTILE = 10
_LEAST_POWER = 1e-9
_FULL_SCALE = 32768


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
    def of_speech(cls, speech: Speech) -> "CallerAudio":
        (pcm, rate), level = speech.decoded(), speech.level
        samples = pcm.astype(np.float32) / _FULL_SCALE
        hop = rate // _FRAMES_A_SECOND
        frames = np.pad(samples, (0, hop - len(samples) % hop)).reshape(-1, hop)
        power = scipy.ndimage.uniform_filter1d(frames.var(axis=1), _SMOOTHING_FRAMES).clip(_LEAST_POWER)
        # A click or a cough is louder than the caller.
        loudest = power.max() if level is None else min(power.max(), 10 ** (level / 10))
        kept = scipy.ndimage.maximum_filter1d(power >= _BELOW_CALLER * loudest, 2 * _HANGOVER_FRAMES + 1)
        snr = 10 * np.log10(loudest / np.percentile(power, _NOISE_PERCENTILE))
        return cls(levelled(frames[kept].ravel()), rate, float(snr), speech.start, np.flatnonzero(kept))

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    def span_in_input(self, start: float, end: float) -> tuple[float, float]:
        first, last = round(start * _FRAMES_A_SECOND), round(end * _FRAMES_A_SECOND) - 1
        first, last = self._frames.take([first, max(first, last)], mode="clip").tolist()
        return self._start + first / _FRAMES_A_SECOND, self._start + (last + 1) / _FRAMES_A_SECOND
