"""Which frames of a recording are words: Rabiner and Sambur's two thresholds, in three bands."""

import math

import numpy as np

from hearline.compiled import Doubles, Floats, Mask
from hearline.transcode.mel import MelAnalysis

# Lengths are in frames of 10 ms, and levels in dB.
_BANDS = 3
_OPENING = 15
_LOWER_OVER_NOISE, _UPPER_OVER_NOISE = 4, 10
_LOWER_UNDER_PEAK, _UPPER_UNDER_PEAK = 35, 23
"""On a very quiet line, breath and the room's echo are above the noise too."""
_IDLE_OVER_FLOOR = 1
_LONGEST_FRICATIVE = 25
_FRICATIVE_CROSSINGS = 4000
"""A second."""
_LONGEST_CLOSURE = 13


def runs(mask: Mask) -> list[list[int]]:
    """The start and end of each run of True."""
    edges: list[list[int]] = (
        np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return edges


def loud_frames(cepstra: Floats, analysis: MelAnalysis) -> Mask:
    """It needs no audio, so it also serves clients that send only features."""
    energies = np.exp((cepstra @ analysis.basis.T).astype(np.float64))
    levels = _band_levels(energies)
    # Where nothing was sent there is digital silence, which says nothing of the line's noise.
    live = (levels > _band_levels(analysis.floor[None].astype(np.float64)) + _IDLE_OVER_FLOOR).any(axis=1)
    words = np.zeros(len(cepstra), np.bool_)
    if not live.any():
        return words
    # A recording may open in speech, and then its quietest part must stand for the noise.
    noise = np.minimum(np.median(levels[live][:_OPENING], axis=0), np.percentile(levels[live], 20, axis=0))
    peak = levels.max()
    above_lower = (levels > np.maximum(noise + _LOWER_OVER_NOISE, peak - _LOWER_UNDER_PEAK)).any(axis=1)
    above_upper = (levels > np.maximum(noise + _UPPER_OVER_NOISE, peak - _UPPER_UNDER_PEAK)).any(axis=1)
    for start, end in runs(above_lower):
        words[start:end] = above_upper[start:end].sum() >= 2
    hissing = (_zero_crossings(energies, analysis) > _FRICATIVE_CROSSINGS) & (
        levels[:, -1] > noise[-1] + _LOWER_OVER_NOISE
    )
    for start, end in runs(hissing & ~words):
        if end - start <= _LONGEST_FRICATIVE and words[max(start - 1, 0) : end + 1].any():
            words[start:end] = True
    for start, end in runs(~words):
        if start > 0 and end < len(words) and end - start < _LONGEST_CLOSURE:
            words[start:end] = True
    return words


def spoken_frames(loud: Mask, speech: Floats) -> Mask:
    """`speech` is the network's chance of speech. It drops a knock or a cough, and finds faint edges."""
    words = np.zeros(len(loud), np.bool_)
    for start, end in runs(loud):
        if speech[start:end].max() > 0.5:
            likely = np.flatnonzero(speech[start:end] > 0.1)
            words[start + likely[0] : start + likely[-1] + 1] = True
    for start, end in runs(words | (speech > 0.5)):
        words[start:end] = words[start:end].any()
    return words


def _band_levels(energies: Doubles) -> Doubles:
    """Each over 30 ms."""
    bands = np.stack([band.sum(axis=1) for band in np.array_split(energies, _BANDS, axis=1)], axis=1)
    padded = np.pad(np.log(bands) * (10 / math.log(10)), ((1, 1), (0, 0)), "edge")
    return np.asarray((padded[:-2] + padded[1:-1] + padded[2:]) / 3)


def _zero_crossings(energies: Doubles, analysis: MelAnalysis) -> Doubles:
    """A second, by Rice's formula: twice the spectrum's root mean square frequency."""
    power = energies / analysis.floor * analysis.filters.sum(axis=1)  # as before pre-emphasis
    return np.asarray(2 * np.sqrt(power @ analysis.centres**2 / power.sum(axis=1)))
