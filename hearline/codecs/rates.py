"""Between 8 kHz and a multiple of it, for the wideband codecs."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hearline.compiled import Floats, Pcm

# A Kaiser-windowed sinc: flat to 3.7 kHz, and 60 dB down from 4.25 kHz.
_REACH = 26  # samples at 8 kHz, to each side
_CUTOFF = 0.99
_KAISER_BETA = 5.7


@functools.cache
def _low_pass(factor: int) -> Floats:
    distance = np.arange(-_REACH * factor, _REACH * factor + 1) / factor
    taps = np.sinc(_CUTOFF * distance) * np.kaiser(len(distance), _KAISER_BETA)
    return np.asarray(taps / taps.sum(), np.float32)


def _rounded(samples: Floats) -> Pcm:
    return np.rint(samples).clip(-32768, 32767).astype(np.int16)


class Decimator:
    """Gives a sample at once for every `factor` that it takes, so gaps keep their place. It delays 3 ms."""

    def __init__(self, factor: int) -> None:
        self._factor, self._taps = factor, _low_pass(factor)
        self._recent = np.zeros(len(self._taps) - 1, np.float32)

    def __call__(self, pcm: Pcm) -> Pcm:
        if len(pcm) < self._factor:
            return np.zeros(0, np.int16)
        samples = np.concatenate((self._recent, pcm), dtype=np.float32)
        self._recent = samples[len(pcm) :].copy()
        windows = sliding_window_view(samples, len(self._taps))[:: self._factor][: len(pcm) // self._factor]
        return _rounded(np.einsum("nt,t->n", windows, self._taps))


def raised(pcm: Pcm, factor: int) -> Pcm:
    """A whole recording at `factor` times 8 kHz."""
    spaced = np.zeros((len(pcm) + 2 * _REACH + 1) * factor, np.float32)
    spaced[_REACH * factor :: factor][: len(pcm)] = pcm
    return _rounded(factor * np.convolve(spaced, _low_pass(factor), "valid")[: len(pcm) * factor])
