"""Tells the caller from the echo that the filter leaves: a codec's distortion, a room, a slipped delay.

A small recurrent network does it, from band powers. benchmarks/echo_fit.py fits its weights.
"""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from hearline.compiled import Doubles, Floats
from hearline.gateway.media.echo.adaptive_filter import BINS, TAPS_AHEAD, Spectrum

WEIGHTS = Path(__file__).with_name("suppressor.npz")
VERSION = 1
BANDS = 24

_CENTRES = 28 * ((1 + (BINS - 1) / 28) ** np.linspace(0, 1, BANDS) - 1)
TRIANGLES = np.array([np.interp(np.arange(BINS), _CENTRES, band) for band in np.eye(BANDS)])
"""[BANDS, BINS], evenly spaced in mel. They add up to 1 in each bin."""


def features(played: Spectrum, heard: Spectrum, echo: Spectrum, variance: Doubles, noise: Doubles) -> Floats:
    ahead, direct = abs(played[:, 0]), abs(played[:, TAPS_AHEAD])
    size, echo_size = abs(heard), abs(echo)
    # Bin by bin, the last shows harmonics that the prompt does not have.
    sizes = np.array([ahead, direct, size, echo_size, abs(heard - echo), np.maximum(size - 2 * echo_size, 0)])
    powers = np.vstack([sizes**2, variance, noise]) @ TRIANGLES.T
    return np.asarray(np.log10(np.maximum(powers, 0) + 1000).ravel() / 2 - 3, np.float32)


@cache
def _weights() -> tuple[Floats, ...]:
    with np.load(WEIGHTS) as file:
        assert file["version"] == VERSION
        return tuple(file[f"arr_{at}"].astype(np.float32) for at in range(8))


class Suppressor:
    """A dense layer, a gated recurrent unit (Cho et al. 2014) and another dense layer."""

    def __init__(self) -> None:
        self._state = np.zeros(len(_weights()[0]), np.float32)

    def step(self, frame: Floats) -> tuple[Doubles, float]:
        """The gain that leaves the caller in each bin, and the probability that they are speaking."""
        first, first_bias, inward, recurrent, inward_bias, recurrent_bias, last, last_bias = _weights()
        new = (inward @ np.maximum(first @ frame + first_bias, 0) + inward_bias).reshape(3, -1)
        old = (recurrent @ self._state + recurrent_bias).reshape(3, -1)
        reset, keep = expit(new[:2] + old[:2])
        self._state = keep * self._state + (1 - keep) * np.tanh(new[2] + reset * old[2])
        outputs = expit(last @ self._state + last_bias)
        return outputs[:BANDS] @ TRIANGLES, float(outputs[BANDS])
