"""Predicts the echo in each frequency bin from the last frames played, with a Kalman filter.

It converges within a syllable, where a gradient method takes seconds, and it knows how wrong it may still be.
"""

import numpy as np
from numpy.typing import NDArray

from hearline.compiled import Doubles

Spectrum = NDArray[np.complex128]

HOP, SIZE = 80, 320
BINS = SIZE // 2 + 1
WINDOW = np.sin(np.pi * (np.arange(SIZE) + 0.5) / SIZE)
TAPS_AHEAD = 2
_PRIOR = np.array([0.02, 0.1, 1, 0.2, 0.05, 0.03, 0.02, 0.01])
"""The share of the echo that is expected in each frame, from those ahead of the delay that was found."""
TAPS = len(_PRIOR)
_CHANGE = 1e-5
_DRIFT = 1e-4


class AdaptiveFilter:
    def __init__(self, gain: float) -> None:
        """`gain` is the power gain that is expected of the echo path."""
        prior = np.diag(gain * _PRIOR).astype(complex)
        self._taps = np.zeros((BINS, TAPS), complex)
        self._covariance = np.tile(prior, (BINS, 1, 1))
        self._change = _CHANGE * prior
        self._disturbance = np.zeros(BINS)

    def predict(self, played: Spectrum, heard: Spectrum, adapt: bool) -> tuple[Spectrum, Doubles]:
        """The echo in `heard`, and its variance. `played` is [BINS, TAPS], the latest first."""
        echo = np.einsum("kt,kt->k", self._taps, played)
        direction = np.einsum("kst,kt->ks", self._covariance, played.conj())
        variance = np.einsum("kt,kt->k", played, direction).real
        if adapt:
            error = heard - echo
            # A caller's voice makes this large, and so slows the filter in just the bins that it is in.
            self._disturbance += 0.5 * (abs(error) ** 2 - self._disturbance)
            step = direction / (variance + 2 * self._disturbance + 1)[:, None]
            self._taps += step * error[:, None]
            self._covariance -= step[:, :, None] * direction.conj()[:, None, :]
            drift = (_DRIFT * self._taps)[:, :, None] * self._taps.conj()[:, None, :]
            self._covariance += drift + self._change
        return echo, variance
