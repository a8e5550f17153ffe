"""Finds how late a line returns what was played, by cross-correlation."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from hearline.compiled import Doubles

_ORDER = 10
_WHITE_FLOOR = 0.003
_LEAST_CORRELATION = 0.2
_TAPS_BEFORE, _TAPS = 12, 40


class Echo(NamedTuple):
    delay: int
    """In samples."""
    share: float
    """Of what was heard above the noise, how much a short filter at that delay explains."""
    gain: float
    """The echo's power over the power that was played."""


def find_echo(heard: Doubles, played: Doubles, noise: Doubles) -> Echo | None:
    """The likeliest echo. The two end together, and `played` is longer by the longest delay.

    `noise` is the line's power spectrum, whose mean is the power of a sample.
    """
    if not (heard.any() and played.any()):
        return None
    # Unwhitened, any two vowels of one pitch correlate.
    whitener = _whitener(heard)
    heard, played = (np.convolve(each, whitener, "valid") for each in (heard, played))
    size, longest = scipy.fft.next_fast_len(len(played), real=True), len(played) - len(heard)
    products = scipy.fft.irfft(scipy.fft.rfft(played, size) * scipy.fft.rfft(heard, size).conj(), size)
    sums = np.concatenate([[0], np.cumsum(played**2)])
    powers, power = sums[len(heard) :] - sums[: longest + 1], heard @ heard
    # An echo is not much louder than its source.
    correlations = products[: longest + 1] ** 2 / (np.maximum(powers, power / 2) * power + 1)
    best = int(correlations.argmax())
    if correlations[best] < _LEAST_CORRELATION**2:
        return None
    padded = np.pad(played, (_TAPS - _TAPS_BEFORE - 1, _TAPS_BEFORE))
    delayed = np.ascontiguousarray(sliding_window_view(padded[best : best + len(heard) + _TAPS - 1], _TAPS))
    targets = heard @ delayed
    explained = targets @ np.linalg.solve(delayed.T @ delayed + 0.01 * powers[best] * np.eye(_TAPS), targets)
    steady = len(heard) * np.mean(noise * abs(np.fft.rfft(whitener, 2 * len(noise) - 2)) ** 2)
    return Echo(
        longest - best, float(explained / max(power - steady, power / 3)), float(explained / powers[best])
    )


def _whitener(audio: Doubles) -> Doubles:
    """The filter that leaves the error of linear prediction."""
    lags = np.array([audio[lag:] @ audio[: len(audio) - lag] for lag in range(_ORDER + 1)])
    lags[0] *= 1 + _WHITE_FLOOR
    order = np.arange(_ORDER)
    return np.concatenate([[1], -np.linalg.solve(lags[abs(order - order[:, None])], lags[1:])])
