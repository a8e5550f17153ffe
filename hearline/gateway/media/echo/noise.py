"""Follows a line's steady noise, and makes comfort noise like it."""

import numpy as np

from hearline.gateway.media.echo.adaptive_filter import BINS, HOP, SIZE, WINDOW, Spectrum

_FULL_SCALE = 32768**2 * SIZE**2 / 4
"""The power of a frame at 0 dBFS."""
_FAINTEST = _FULL_SCALE * 10 ** (-58 / 10)
# A phone that sends nothing in pauses begins with speech, which must not pass for its noise.
_LOUDEST = _FULL_SCALE * 10 ** (-42 / 10)
_LOUDEST_COMFORT = _FULL_SCALE * 10 ** (-52 / 10)
_RISE = 1.005
_NEIGHBOURS = np.array([0.1, 0.2, 0.4, 0.2, 0.1])


def _white_noise(frames: int) -> Spectrum:
    """Overlapping frames of a loop of noise, with a power of 1 in each bin."""
    loop = np.random.default_rng(0).normal(0, (2 / SIZE) ** 0.5, frames * HOP)
    return np.fft.rfft(loop.take(np.arange(SIZE) + HOP * np.arange(frames)[:, None], mode="wrap") * WINDOW)


_WHITE_NOISE = _white_noise(200)


class NoiseFloor:
    def __init__(self) -> None:
        self.power = np.full(BINS, _LOUDEST)
        self.faintest = _FAINTEST
        """The least power of a frame that is more than noise."""
        self._smoothed = np.zeros(BINS)

    def follow(self, heard: Spectrum) -> None:
        power = np.convolve(abs(heard) ** 2, _NEIGHBOURS, "same") + 1
        self._smoothed += (0.2 if self._smoothed[0] else 1) * (power - self._smoothed)
        self.power = np.minimum(self.power * _RISE, 1.5 * self._smoothed)
        self.power *= min(_LOUDEST / self.power.sum(), 1)
        self.faintest = max(_FAINTEST, 4 * float(self.power.sum()))

    def comfort(self, frame: int) -> Spectrum:
        power = self.power * min(_LOUDEST_COMFORT / self.power.sum(), 0.5)
        return np.asarray(_WHITE_NOISE[frame % len(_WHITE_NOISE)] * np.sqrt(power))
