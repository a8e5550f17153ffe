"""The samples of a call that have yet to become frames, where both Python and a kernel can take them."""

from typing import Any

import numpy as np

from hearline.codecs.codec import LPC_ORDER
from hearline.compiled import Floats, Ints, Pcm, flat_kernel, flat_subroutine
from hearline.structures import ADDRESS, Structure, array_at, record_at
from hearline.transcode.mel import HOP
from hearline.transcode.spectrum import BINS, band_energies

SIGNAL = np.dtype(
    [
        ("samples", ADDRESS),
        ("length", np.int64),
        ("predictors", ADDRESS),  # one for each HOP, if the samples are an excitation
        ("filters", ADDRESS),
    ]
)
_TERMS = LPC_ORDER + 1
_LEAST_ROOM = 80 * HOP


@flat_subroutine
def _move_down(numbers: Floats, by: int) -> None:
    for at in range(len(numbers) - by):
        numbers[at] = numbers[at + by]


@flat_kernel
def _drop(address: int, frames: int) -> None:
    signal = record_at(address, SIGNAL)
    _move_down(array_at(signal.samples, signal.length, np.float32), frames * HOP)
    if signal.predictors:
        _move_down(array_at(signal.predictors, signal.length // HOP * _TERMS, np.float32), frames * _TERMS)
    signal.length -= frames * HOP


@flat_subroutine
def whole_frames(signal: Any, window: int) -> int:
    return int(max((signal.length - window) // HOP + 1, 0))


@flat_subroutine
def take_energies(address: int, window: Floats, pre_emphasis: float, spans: Ints, energies: Floats) -> None:
    """Fills `energies` from the next frames, which must be whole, and drops them."""
    signal = record_at(address, SIGNAL)
    samples = array_at(signal.samples, signal.length, np.float32)
    steps = signal.length // HOP if signal.predictors else 0
    predictors = array_at(signal.predictors, (steps, _TERMS), np.float32)[len(window) // 2 // HOP :]
    filters = array_at(signal.filters, (len(spans), BINS), np.float32)
    # A literal would have the kernel compiled once more.
    gain_only = bool(np.bool_(False))
    band_energies(samples, window, pre_emphasis, predictors, gain_only, filters, spans, energies)
    _drop(address, len(energies))


class SignalBuffer(Structure):
    __slots__ = ("_predictors", "_samples")

    def __init__(self, filters: Floats) -> None:
        super().__init__(SIGNAL)
        self.point("filters", filters)
        self._samples, self._predictors = np.zeros(0, np.float32), np.zeros((0, _TERMS), np.float32)

    @property
    def samples(self) -> Floats:
        return self._samples[: self.fields.length]

    @property
    def predictors(self) -> Floats:
        return self._predictors[: self.fields.length // HOP]

    def append(self, samples: Pcm | Floats, predictors: Floats | None = None) -> None:
        """Either every part comes with its predictors, or none does."""
        start = self.fields.length
        end = start + len(samples)
        if end > len(self._samples):
            self._grow(max(end + end // 2, _LEAST_ROOM), predictors is not None)
        self._samples[start:end] = samples
        if predictors is not None:
            self._predictors[start // HOP : end // HOP] = predictors
        self.fields.length = end

    def drop(self, frames: int) -> None:
        _drop(self.address, frames)

    def _grow(self, room: int, has_predictors: bool) -> None:
        samples, predictors = self.samples, self.predictors
        self._samples = np.empty(room, np.float32)
        self._samples[: len(samples)] = samples
        self.point("samples", self._samples)
        if has_predictors:
            self._predictors = np.empty((room // HOP, _TERMS), np.float32)
            self._predictors[: len(predictors)] = predictors
            self.point("predictors", self._predictors)
