"""The client's analysis at 8 kHz: ETSI ES 201 108, section 4."""

import functools

import numpy as np

from hearline.codecs.codec import SAMPLE_RATE, STEP
from hearline.compiled import Doubles, Pcm

WINDOW = 200
FFT_SIZE = 256
BINS = FFT_SIZE // 2 + 1
PRE_EMPHASIS = 0.97
VALUES = 14  # c1 to c12, c0, log energy

_BANDS = 23
_LOWEST_HZ = 64.0
_OFFSET_POLE = 0.999
_FLOOR = np.exp(-50.0)
_BLOCK = 2000  # frames


def features(pcm: Pcm) -> Doubles:
    """[frames, 14], for each whole window of 25 ms, every 10 ms."""
    from scipy.signal import lfilter

    if len(pcm) < WINDOW:
        return np.zeros((0, VALUES))
    signal = lfilter([1.0, -1.0], [1.0, -_OFFSET_POLE], np.concatenate(([0.0], pcm)))
    # Each frame comes with the sample before it, for the pre-emphasis.
    frames = np.lib.stride_tricks.sliding_window_view(signal, WINDOW + 1)[::STEP]
    return np.concatenate([_analyse(frames[at : at + _BLOCK]) for at in range(0, len(frames), _BLOCK)])


def _analyse(frames: Doubles) -> Doubles:
    energy = np.einsum("ij,ij->i", frames[:, 1:], frames[:, 1:])
    emphasised = frames[:, 1:] - PRE_EMPHASIS * frames[:, :-1]
    magnitudes = np.abs(np.fft.rfft(emphasised * np.hamming(WINDOW), FFT_SIZE))
    filters, cosines = _tables()
    cepstra = np.log(np.maximum(magnitudes @ filters, _FLOOR)) @ cosines
    return np.column_stack([cepstra, np.log(np.maximum(energy, _FLOOR))])


@functools.cache
def _tables() -> tuple[Doubles, Doubles]:
    """The mel filters of 4.2.9, whose corners lie on whole bins, and the DCT of 4.2.11."""
    low, high = np.log10(1 + np.array([_LOWEST_HZ, SAMPLE_RATE / 2]) / 700)
    hertz = 700 * (10 ** np.linspace(low, high, _BANDS + 2) - 1)
    corners = np.rint(hertz / SAMPLE_RATE * FFT_SIZE)
    bins = np.arange(BINS)[:, None]
    rising = (bins - corners[:-2] + 1) / (corners[1:-1] - corners[:-2] + 1)
    falling = 1 - (bins - corners[1:-1]) / (corners[2:] - corners[1:-1] + 1)
    orders = np.array([*range(1, 13), 0])
    cosines = np.cos(np.pi / _BANDS * np.outer(np.arange(_BANDS) + 0.5, orders))
    return np.maximum(np.minimum(rising, falling), 0), cosines
