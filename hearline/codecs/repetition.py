"""Concealment for codecs that have none of their own: repeat the last pitch period, and fade."""

import numpy as np

from hearline.compiled import Floats, Pcm

_SHORTEST_PERIOD = 40
_LONGEST_PERIOD = 120
_MATCHED = 160
HISTORY = _MATCHED + _LONGEST_PERIOD

# As in G.711 Appendix I: full level for 10 ms, silent after 60 ms.
_FADE = np.minimum(1.0, np.linspace(1.2, 0.0, 480, endpoint=False))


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
