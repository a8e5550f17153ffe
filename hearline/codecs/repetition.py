"""Concealment for codecs that have none of their own: repeat the last pitch period, and fade."""

from collections.abc import Callable

import numpy as np

from hearline.compiled import Floats, Pcm

_SHORTEST_PERIOD = 40
_LONGEST_PERIOD = 120
_MATCHED = 160
HISTORY = _MATCHED + _LONGEST_PERIOD

# As in G.711 Appendix I: full level for 10 ms, silent after 60 ms.
_FADE = np.minimum(1.0, np.linspace(1.2, 0.0, 480, endpoint=False))


class RepeatingDecoder:
    """Makes a Decoder of a function from each payload to its PCM."""

    def __init__(self, expand: Callable[[bytes], Pcm]) -> None:
        self._expand = expand
        self._recent = b""
        self._fading: Pcm | None = None  # what is left to play in the current gap

    def decode(self, payload: bytes) -> Pcm:
        pcm = self._expand(payload)
        if payload:
            self._recent = (self._recent + pcm[-HISTORY:].tobytes())[-2 * HISTORY :]
            self._fading = None
        return pcm

    def conceal(self, samples: int) -> Pcm:
        if self._fading is None:
            self._fading = continuation(np.frombuffer(self._recent, np.int16))
            self._recent = b""
        pcm = np.zeros(samples, np.int16)
        pcm[: len(self._fading)] = self._fading[:samples]
        self._fading = self._fading[samples:]
        return pcm

    def idle(self, samples: int) -> Pcm:
        if samples:
            self._recent, self._fading = b"", None
        return np.zeros(samples, np.int16)


def continuation(recent: Pcm) -> Pcm:
    """What to play after `recent` (at most HISTORY samples) until it has faded to silence."""
    history = np.zeros(HISTORY, np.float32)
    history[HISTORY - len(recent) :] = recent
    period = history[-_pitch_period(history) :]
    faded: Pcm = np.rint(np.resize(period, len(_FADE)) * _FADE).astype(np.int16)
    return faded


def _pitch_period(history: Floats) -> int:
    earlier = history[:-_SHORTEST_PERIOD]
    match = np.correlate(earlier, history[-_MATCHED:])
    energy = np.correlate(earlier * earlier, np.ones(_MATCHED, np.float32))
    return _LONGEST_PERIOD - int(np.argmax(match / np.sqrt(energy + 1.0)))
