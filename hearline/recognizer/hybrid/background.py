"""Tells the caller's voice from fainter ones, by level, and takes those out of the search's scores.

The caller is the loudest voice so far. A frame is theirs if a syllable near it reaches a threshold. On a
quiet line that lies far below the caller, whose own words differ by 20 dB. Where a fainter voice has been
heard, it lies just above that voice.

Everything is indexed by the network's rows. The level in a row is that of the latest input, so it runs ahead
of the onset head, which runs ahead of the scores.
"""

import math
from typing import Any

import numpy as np

from hearline.compiled import Floats, Octets, subroutine, vector_kernel
from hearline.recognizer.bundle import Timing
from hearline.recognizer.topology import GARBAGE_COLUMN, HESITATION_COLUMN, SCORE_COUNT, SILENCE_STATE

SPEECH_LOGIT, _NEVER_SPEECH_LOGIT = 0.5, -2.0
NO_LEVEL = -200.0

# In dB below the caller, at the default sensitivity.
_WIDEST_MARGIN, _NARROW_MARGIN, _LEAST_MARGIN = 26.0, 10.0, 6.0
_OTHER_VOICE = 14.0
_OPENING_VOICE = 8.0
"""A prompt's echo comes before the caller, and may be nearly as loud."""
_REMEMBERED_MARGIN = 16.0
_UNLIKE_CALLER = 12.0
_MARGIN_BY_SENSITIVITY = 14.0

_FAINT, _FAINT_BY_SENSITIVITY = -28.0, 24.0
"""Prompts are near -15 dBFS, and a line may return them 20 dB down. Most callers are above -22."""

# Frames of speech in a row that make another voice. One soft word of the caller's must not.
_VOICE_FRAMES, _OPENING_FRAMES, _RETURNING_FRAMES = 28, 24, 10
_ECHO_TAIL = 20
"""How long the echo goes on after the caller has cut in."""
_USUAL_LEVEL = 0.85
"""The quantile that stands for a voice. Its greatest level could be a soft word of the caller's."""
_ABOVE_VOICE = 10.0
_REACH = 5
"""From a vowel to the far end of its word's consonants."""
_THRESHOLD_WIDTH = 4.0
_MASKING_DB, _MASKING_WIDTH = 7.0, 8.0
"""A frame so far above the other voice is half the caller's."""
_MASKED_WEIGHT, _MASKED_SILENCE_WEIGHT = 0.7, 0.2
_BACKGROUND_PENALTY = 3.0
_RISE = 6.0
STEPS = 8
"""Of a weight, so that a slight change in a level seldom changes one."""

SCENE = np.dtype(
    [
        ("shift", np.float64),  # of the margins, for the sensitivity
        ("least", np.float64),  # the faintest that the caller can be
        ("faint", np.float64),
        ("level", np.float64),  # the caller's, in dBFS: the most that their speech has held for 90 ms
        ("threshold", np.float64),
        ("rising", np.int64),  # rows since a loud sound began, if the onset head cannot have judged it yet
        ("look_ahead", np.int64),
        ("onset_lag", np.int64),
        ("first", np.int64),  # rows before it have been passed over
    ]
)
MARKS = 3
NEAR, CLEAR, SPOKEN = range(MARKS)
"""A row's marks: how near it is to a syllable of the caller's, and how clear of the other voice, in STEPS;
and whether its onset may count."""


def faint_level(sensitivity: float, caller_level: float | None = None) -> float:
    """Speech below this, in dBFS, may well be an echo or someone else in the room."""
    remembered = NO_LEVEL if caller_level is None else caller_level - _UNLIKE_CALLER
    return max(_FAINT, remembered) - _FAINT_BY_SENSITIVITY * (sensitivity - 0.5)


def set_scene(scene: Any, timing: Timing, sensitivity: float, caller_level: float | None) -> None:
    scene.shift = shift = _MARGIN_BY_SENSITIVITY * (sensitivity - 0.5)
    scene.least = NO_LEVEL if caller_level is None else caller_level - _REMEMBERED_MARGIN - shift
    scene.faint, scene.level = faint_level(sensitivity), NO_LEVEL
    scene.look_ahead, scene.onset_lag = timing.look_ahead, timing.look_ahead - timing.onset_lead


@subroutine
def _loudest(levels: Floats, first: int, last: int) -> float:
    loudest = NO_LEVEL
    for row in range(max(first, 0), last + 1):
        loudest = max(loudest, levels[row])
    return loudest


@subroutine
def _quantile(counts: Floats, share: float) -> float:
    """`counts` are of levels, by whole dB below full scale."""
    left = counts.sum() * (1 - share)
    for below in range(len(counts)):
        left -= counts[below]
        if left < 0:
            return -float(below)
    return NO_LEVEL


@subroutine
def _count(counts: Floats, syllables: Floats, logits: Floats, lag: int, first: int, end: int) -> None:
    for row in range(first, end):
        if logits[row] > SPEECH_LOGIT:
            counts[min(max(int(-syllables[row - lag]), 0), len(counts) - 1)] += 1


@subroutine
def _other_voice(scene: Any, syllables: Floats, logits: Floats) -> tuple[float, float, int]:
    """Its usual level, its greatest before the caller, and the row up to which it is heard."""
    rows, lag, counts = len(logits), scene.onset_lag - 1, np.zeros(100, np.float32)
    onset, frames, peak = lag, 0, NO_LEVEL
    margin = _OPENING_VOICE if scene.level >= scene.faint else _OTHER_VOICE
    begins = scene.level - margin - scene.shift
    while onset < rows:
        if logits[onset] > SPEECH_LOGIT:
            near = _loudest(syllables, onset - lag - _REACH, onset)
            if near >= begins and onset >= scene.first:
                break
            frames, peak = frames + 1, max(peak, syllables[onset - lag])
        onset += 1
    ceiling = scene.level - _OTHER_VOICE - scene.shift
    opens = frames >= _OPENING_FRAMES and peak < min(max(scene.faint, ceiling), scene.level)
    if opens:
        _count(counts, syllables, logits, lag, lag, onset)
    until, first, frames = onset + _ECHO_TAIL, lag, 0
    for row in range(onset if opens else lag, rows + 1):
        if row == rows or _loudest(syllables, row - lag - _REACH - 1, row) >= ceiling:
            if frames >= (_RETURNING_FRAMES if opens else _VOICE_FRAMES):
                _count(counts, syllables, logits, lag, first, row)
                until = rows + _ECHO_TAIL
            first, frames = row + 1, 0
        elif logits[row] > SPEECH_LOGIT and not (opens and row < onset + _ECHO_TAIL):
            frames += 1
    return _quantile(counts, _USUAL_LEVEL), peak if opens else NO_LEVEL, until


@subroutine
def _rising(scene: Any, levels: Floats) -> int:
    latest = max(len(levels) - scene.onset_lag - 2, 0)
    before = _loudest(levels, latest - _REACH, latest - 1)
    for row in range(latest, len(levels)):
        if levels[row] >= max(scene.threshold, scene.level - _OTHER_VOICE - scene.shift, before + _RISE):
            return len(levels) - row
    return 0


@subroutine
def _steps(decibels: float, width: float) -> int:
    return int(min(max(decibels / width + 0.5, 0.0), 1.0) * STEPS + 0.5)


@subroutine
def judge(scene: Any, levels: Floats, logits: Floats, scores: Floats, marks: Octets, known: int) -> bool:
    """Fills in `marks`, and says whether any of the first `known` rows' have changed."""
    rows = len(levels)
    # A median of three passes over clicks.
    syllables = np.full(rows, NO_LEVEL, np.float32)
    for row in range(2, rows):
        a, b, c = levels[row - 2], levels[row - 1], levels[row]
        syllables[row] = max(min(a, b), min(max(a, b), c))
        told = row + scene.onset_lag - 1
        if scene.first <= told < rows and logits[told] > SPEECH_LOGIT:
            scene.level = max(scene.level, math.floor(min(a, b, c)))
    voice, peak, until = _other_voice(scene, syllables, logits)
    lowest = max(scene.level - _WIDEST_MARGIN - scene.shift, NO_LEVEL)
    scene.threshold = max(lowest, min(voice + _ABOVE_VOICE, scene.level - _NARROW_MARGIN - scene.shift))
    if peak < voice + _ABOVE_VOICE:  # Or else the peak is a soft first word of the caller's.
        scene.threshold = max(scene.threshold, min(peak + _THRESHOLD_WIDTH, scene.level - _LEAST_MARGIN))
    scene.rising = _rising(scene, levels)
    changed = False
    for row in range(rows):
        # The middle of a median lies one row back.
        scored, told = row - scene.look_ahead + 1, row - scene.onset_lag + 1
        threshold, near, clear, spoken = scene.threshold if row < until else lowest, 0, STEPS, 0
        if row >= scene.first and scene.level >= scene.least:
            loudest = _loudest(syllables, scored - _REACH, min(scored + _REACH, row))
            near = _steps(loudest - threshold, _THRESHOLD_WIDTH)
            spoken = _loudest(syllables, told - _REACH, row) >= threshold
            if row < until and near:
                clear = _steps(levels[max(scored - 1, 0)] - voice - _MASKING_DB, _MASKING_WIDTH)
        # Where the network hears nothing, no mark has any effect, so none may change.
        if scores[row, SILENCE_STATE] == 0 and clear == STEPS:
            near = STEPS
        spoken = spoken or logits[row] < _NEVER_SPEECH_LOGIT
        own = marks[row]
        changed |= row < known and (own[NEAR] != near or own[CLEAR] != clear or own[SPOKEN] != spoken)
        own[NEAR], own[CLEAR], own[SPOKEN] = near, clear, spoken
    return changed


@vector_kernel
def weigh(scores: Floats, marks: Octets, weighted: Floats) -> None:
    for row in range(len(scores)):
        near, clear = marks[row, NEAR] / STEPS, marks[row, CLEAR] / STEPS
        weight = np.float32(_MASKED_WEIGHT + (1 - _MASKED_WEIGHT) * clear)
        for column in range(SCORE_COUNT):
            weighted[row, column] = scores[row, column] * weight
        if near == 0:
            for column in range(SILENCE_STATE):
                weighted[row, column] -= _BACKGROUND_PENALTY
            for column in range(HESITATION_COLUMN, SCORE_COUNT):
                weighted[row, column] -= _BACKGROUND_PENALTY
        silence = near * (_MASKED_SILENCE_WEIGHT + (1 - _MASKED_SILENCE_WEIGHT) * clear)
        weighted[row, SILENCE_STATE] = scores[row, SILENCE_STATE] * silence
        weighted[row, GARBAGE_COLUMN] = max(scores[row, GARBAGE_COLUMN], weighted[row, SILENCE_STATE] - 0.1)
