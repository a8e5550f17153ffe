"""Both ends of a DSR stream.

With interleaving, the second frame of each pair is sent `delay` pairs late. A burst of up to that many lost
pairs then costs single frames, each between two that arrived.
"""

import numpy as np

from hearline.codecs.codec import STEP, Spectra, split
from hearline.codecs.dsr import frame_pairs, front_end
from hearline.codecs.dsr.codebooks import PAIRS, Codebooks
from hearline.codecs.dsr.frame_pairs import PAIR_BYTES, PAIR_SAMPLES
from hearline.codecs.dsr.spectrum import power_spectra
from hearline.codecs.framed import IDLE, LOST, RECEIVED
from hearline.compiled import Longs, Pcm

_KIND = len(PAIRS)  # the column after a frame's indexes
_NO_PAIRS: Longs = np.zeros((0, 2, _KIND + 1), np.int64)


def encode_packets(codebooks: Codebooks, delay: int, pcm: Pcm, count: int) -> list[bytes]:
    """Payloads of `count` pairs. Silence is added at the end, to bring the delayed frames out."""
    if not len(pcm):
        return []
    tail = (delay + -delay % count) * PAIR_SAMPLES + front_end.WINDOW - STEP
    indexes = codebooks.quantise(front_end.features(np.pad(pcm, (0, tail)))).reshape(-1, 2, len(PAIRS))
    indexes[:, 1] = np.roll(indexes[:, 1], delay, axis=0)
    return split(frame_pairs.pack(indexes), count * PAIR_BYTES)


class Reader:
    def __init__(self, codebooks: Codebooks, delay: int) -> None:
        self._codebooks, self._delay = codebooks, delay
        self._held = _NO_PAIRS
        self._last = np.zeros((1, front_end.BINS), np.float32)
        self._owed = 0  # samples of gaps that have not yet made up a pair

    def read(self, payload: bytes) -> Spectra:
        indexes, intact = frame_pairs.unpack(payload)
        pairs = np.empty((len(indexes), 2, _KIND + 1), np.int64)
        pairs[:, :, :_KIND] = indexes
        kinds = np.where(indexes.any(axis=(1, 2)), RECEIVED, IDLE)
        pairs[:, :, _KIND] = np.where(intact, kinds, LOST)[:, None]
        return self._spectra(pairs)

    def conceal(self, samples: int) -> Spectra:
        return self._gap(LOST, samples)

    def idle(self, samples: int) -> Spectra:
        return self._gap(IDLE, samples)

    def flush(self) -> Spectra:
        spectra = self._gap(IDLE, self._delay * PAIR_SAMPLES)
        self._held = _NO_PAIRS
        return spectra

    def _gap(self, kind: int, samples: int) -> Spectra:
        count, self._owed = divmod(self._owed + samples, PAIR_SAMPLES)
        pairs = np.zeros((count, 2, _KIND + 1), np.int64)
        pairs[:, :, _KIND] = kind
        return self._spectra(pairs)

    def _spectra(self, pairs: Longs) -> Spectra:
        frames = (self._reunite(pairs) if self._delay else pairs).reshape(-1, _KIND + 1)
        power = power_spectra(self._codebooks.restore(frames))
        power[frames[:, _KIND] == IDLE] = 0
        lost = frames[:, _KIND] == LOST
        if lost.any():
            sources = np.maximum.accumulate(np.where(lost, 0, np.arange(1, len(lost) + 1)))
            power = np.concatenate([self._last, power])[sources]
        if len(power):
            self._last = power[-1:].copy()
        return Spectra(power, lost)

    def _reunite(self, pairs: Longs) -> Longs:
        pairs = np.concatenate([self._held, pairs])
        late = pairs[self._delay :, 1]
        ready, self._held = pairs[: len(late)].copy(), pairs[len(late) :].copy()
        # Beside a pause only one of the two was sent, and the first frame stands for both.
        both = (ready[:, 0, _KIND] != IDLE) & (late[:, _KIND] != IDLE)
        ready[:, 1] = np.where(both[:, None], late, ready[:, 0])
        return ready
