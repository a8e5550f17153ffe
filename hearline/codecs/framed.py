"""Streams of a codec that works in frames: one kernel call for each payload or gap.

A stream's whole state is one fixed-size record, so many streams can lie in one array.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hearline.codecs.codec import LPC_ORDER, STEP, Parameters
from hearline.compiled import Doubles, Floats, Octets, Pcm, subroutine

# What a kernel is given to work from. The size of its output says how many frames to make.
RECEIVED, LOST, IDLE = 0, 1, 2

States = NDArray[np.void]
State = Any  # one record of States

_NO_PAYLOAD = np.frombuffer(b"", np.uint8)


@dataclass(frozen=True, eq=False)
class FrameKernels:
    frame_samples: int
    samples: Callable[[bytes], int]
    initial_state: States
    decode: Callable[[States, int, Octets, Pcm], None] | None
    """None where a library makes the PCM."""
    read: Callable[[States, int, Octets, Floats, Floats], None]
    output_filter: tuple[Doubles, Doubles]
    unpack: Callable[[bytes], bytes] = bytes
    """From a well-formed payload to the frames as the kernels take them."""

    def decoder(self) -> "FrameDecoder":
        return FrameDecoder(self)

    def reader(self) -> "FrameReader":
        return FrameReader(self)


class WholeFrameDecoder(ABC):
    """Fills gaps of any length for a decoder that can only make whole frames."""

    def __init__(self, frame_samples: int, samples: Callable[[bytes], int]) -> None:
        self._frame_samples, self._samples = frame_samples, samples
        self._surplus: Pcm | None = None  # the unused end of the frame that last filled a gap

    @abstractmethod
    def _make(self, kind: int, payload: bytes, pcm: Pcm) -> None:
        """Fills `pcm`. In a gap the payload is empty."""

    def decode(self, payload: bytes) -> Pcm:
        pcm = np.empty(self._samples(payload), np.int16)
        if payload:
            self._make(RECEIVED, payload, pcm)
            self._surplus = None
        return pcm

    def conceal(self, samples: int) -> Pcm:
        return self._fill(LOST, samples)

    def idle(self, samples: int) -> Pcm:
        return self._fill(IDLE, samples)

    def _fill(self, kind: int, samples: int) -> Pcm:
        ready = 0 if self._surplus is None else len(self._surplus)
        pcm = np.empty(samples - ready + (ready - samples) % self._frame_samples, np.int16)
        self._make(kind, b"", pcm)
        if self._surplus is not None and ready:
            pcm = np.concatenate((self._surplus, pcm))
        self._surplus = pcm[samples:].copy()
        return pcm[:samples]


class FrameDecoder(WholeFrameDecoder):
    def __init__(self, kernels: FrameKernels) -> None:
        assert kernels.decode
        super().__init__(kernels.frame_samples, kernels.samples)
        self._decode, self._unpack = kernels.decode, kernels.unpack
        self._state = kernels.initial_state.copy()

    def _make(self, kind: int, payload: bytes, pcm: Pcm) -> None:
        self._decode(self._state, kind, np.frombuffer(self._unpack(payload), np.uint8), pcm)


class FrameReader:
    def __init__(self, kernels: FrameKernels) -> None:
        self._kernels = kernels
        self._state = kernels.initial_state.copy()
        self._surplus: Parameters | None = None  # the unused end of the frame that last filled a gap
        self._owed = 0  # samples of gaps that have not yet made up a step
        self.output_filter = kernels.output_filter

    def read(self, payload: bytes) -> Parameters:
        samples = self._kernels.samples(payload)
        if payload:
            self._surplus = None
        return self._run(RECEIVED, np.frombuffer(self._kernels.unpack(payload), np.uint8), samples)

    def conceal(self, samples: int) -> Parameters:
        return self._fill(LOST, samples)

    def idle(self, samples: int) -> Parameters:
        return self._fill(IDLE, samples)

    def _run(self, kind: int, payload: Octets, samples: int) -> Parameters:
        lpc = np.empty((samples // STEP, LPC_ORDER + 1), np.float32)
        excitation = np.empty(samples, np.float32)
        self._kernels.read(self._state, kind, payload, lpc, excitation)
        return Parameters(lpc, excitation)

    def _fill(self, kind: int, samples: int) -> Parameters:
        steps, self._owed = divmod(self._owed + samples, STEP)
        end = steps * STEP
        ready = 0 if self._surplus is None else len(self._surplus.excitation)
        whole_frames = end - ready + (ready - end) % self._kernels.frame_samples
        lpc, excitation = self._run(kind, _NO_PAYLOAD, whole_frames)
        if self._surplus is not None and ready:
            lpc = np.concatenate((self._surplus.lpc, lpc))
            excitation = np.concatenate((self._surplus.excitation, excitation))
        self._surplus = Parameters(lpc[steps:].copy(), excitation[end:].copy())
        return Parameters(lpc[:steps], excitation[:end])


@subroutine
def bits(payload: Octets, start: int, width: int) -> int:
    """The field of `width` bits that starts at bit `start`, counting from the first byte's highest."""
    last = (start + width - 1) >> 3
    word = 0
    for at in range(start >> 3, last + 1):
        word = word << 8 | payload[at]
    return word >> (8 * last + 8 - start - width) & (1 << width) - 1


@subroutine
def saturate(value: int) -> int:
    return min(max(value, -32768), 32767)
