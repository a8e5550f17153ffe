"""Any sample rate to 8 kHz or another, a block at a time."""

import functools
import math
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hearline.codecs.codec import SAMPLE_RATE
from hearline.codecs.files.audio import AudioError
from hearline.compiled import Floats

LOWEST_RATE, HIGHEST_RATE = 4000, 384_000

# A Kaiser-windowed sinc: flat to 3.7 kHz, and 75 dB down from 4.1 kHz.
_CUTOFF = 0.975  # of the lower Nyquist frequency
_REACH = 50  # samples of the lower rate, to each side
_KAISER_BETA = 7.8

_MOST_PHASES = 320  # exact for every standard rate; any other is met within 0.16%
_SHORTEST_ROUND = 80  # output samples
_BLOCK = 1 << 18


class Resampler:
    """One channel of a stream. The output is not delayed against the input, only held back until known."""

    def __init__(self, rate: int, target: int = SAMPLE_RATE) -> None:
        if not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise AudioError(f"its sample rate of {rate} Hz is outside {LOWEST_RATE} to {HIGHEST_RATE} Hz")
        self._ratio = Fraction(rate, target).limit_denominator(_MOST_PHASES)
        self._pending = np.zeros(0, np.float32)
        self._taken = self._given = 0

    def push(self, samples: NDArray[np.floating]) -> Floats:
        block = np.asarray(samples, np.float32)
        if self._ratio == 1 or not len(block):
            return block
        if not self._taken:  # Both ends are extended, since zeros would turn an offset into a click.
            self._pending = np.full(_reach(self._ratio), block[0])
        self._taken += len(block)
        return self._filter(block)

    def flush(self) -> Floats:
        """The end of the stream."""
        missing = math.ceil(self._taken / self._ratio) - self._given
        if not missing:
            return np.zeros(0, np.float32)
        return self._filter(np.full(len(_weights(self._ratio)), self._pending[-1]))[:missing]

    def _filter(self, block: Floats) -> Floats:
        pending, weights = np.concatenate((self._pending, block)), _weights(self._ratio)
        window, outputs = weights.shape
        if len(pending) < window:
            self._pending = pending
            return np.zeros(0, np.float32)
        hop = int(outputs * self._ratio)
        rounds = np.ascontiguousarray(sliding_window_view(pending, window)[::hop])
        self._pending = pending[len(rounds) * hop :]
        self._given += len(rounds) * outputs
        return (rounds @ weights).ravel()


def to_telephone_rate(samples: NDArray[np.floating], rate: int) -> Floats:
    """One channel at 8 kHz, on the scale that it came in."""
    return resampled(samples, rate, SAMPLE_RATE)


def resampled(samples: NDArray[np.floating], rate: int, target: int) -> Floats:
    resampler = Resampler(rate, target)
    blocks = [resampler.push(samples[at : at + _BLOCK]) for at in range(0, len(samples), _BLOCK)]
    return np.concatenate([*blocks, resampler.flush()])


def _reach(ratio: Fraction) -> int:
    return math.ceil(_REACH * max(ratio, Fraction(1)))


@functools.lru_cache(maxsize=8)
def _weights(ratio: Fraction) -> Floats:
    """[input, output] for one round, after which the phases repeat. A matrix product is the quickest way."""
    outputs = ratio.denominator * math.ceil(_SHORTEST_ROUND / ratio.denominator)
    reach, stretch = _reach(ratio), max(float(ratio), 1.0)
    weights = np.zeros((int(outputs * ratio) + 2 * reach, outputs), np.float32)
    for output in range(outputs):
        whole, part = divmod(output * ratio, 1)
        distance = np.arange(1 - reach, reach + 1) - float(part)
        taps = np.sinc(_CUTOFF * distance / stretch) * np.i0(
            _KAISER_BETA * np.sqrt(1 - (distance / reach) ** 2)
        )
        weights[whole + 1 : whole + 1 + 2 * reach, output] = taps / taps.sum()
    return weights
