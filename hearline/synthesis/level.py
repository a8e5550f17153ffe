"""Brings any voice to one telephone level, and trims the silence at its ends."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hearline.compiled import Floats, Pcm

SPEECH_DBFS = -20.0
"""The RMS of the speech, without its pauses."""
PEAK_DBFS = -3.0
"""Leaves room for a codec's overshoot."""
_FRAME_SECONDS = 0.005
_ACTIVE_DB, _AUDIBLE_DB = -25, -42
"""Below the loudest frame. The weakest consonants lie between."""
_MARGIN_FRAMES = 6
_SILENT = 1e-3


def leveled(samples: Floats, rate: int, volume: float) -> Pcm:
    size = round(rate * _FRAME_SECONDS)
    frames = np.pad(samples, (0, -len(samples) % size)).reshape(-1, size)
    power = np.square(frames).mean(axis=1)
    if not len(power) or power.max() < _SILENT**2:
        return np.zeros(0, np.int16)
    level = np.sqrt(power[power > power.max() * 10 ** (_ACTIVE_DB / 10)].mean())
    audible = np.flatnonzero(power > power.max() * 10 ** (_AUDIBLE_DB / 10))
    frames = frames[max(audible[0] - _MARGIN_FRAMES, 0) : audible[-1] + 1 + _MARGIN_FRAMES]
    frames = frames * (volume * 10 ** (SPEECH_DBFS / 20) / level)
    return np.asarray(np.rint(frames.ravel() * _limiter_gain(frames) * 32767), np.int16)


def _limiter_gain(frames: Floats) -> Floats:
    """For each sample. It falls ahead of a peak, and to zero at the ends, so that neither clicks."""
    peak = 10 ** (PEAK_DBFS / 20)
    allowed = peak / np.maximum(np.abs(frames).max(axis=1), peak)
    at_edges = sliding_window_view(np.pad(allowed, 1), 2).min(axis=1)
    gain = np.interp(np.arange(frames.size) / frames.shape[1], np.arange(len(at_edges)), at_edges)
    return np.asarray(gain, np.float32)
