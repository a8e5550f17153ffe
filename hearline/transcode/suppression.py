"""Takes steady noise out of the bands' energies, frame by frame, with no look-ahead."""

import math

import numpy as np

from hearline.compiled import Doubles, Floats, kernel, subroutine
from hearline.transcode.methods import Suppression

# Finding the pauses. Levels are the bands' mean log energy above the floor, in dB.
_MEMORY_FRAMES = 150  # a pause is near the lowest level of so many frames
_PAUSE_MARGIN = 3.0
_LEVEL_SMOOTHING = 0.5
_DEAD_LINE = 0.5  # digital silence says nothing of the noise that comes with the speech
_OVERLAP = 2  # frames on each side that share samples with one
_TRUSTED_AFTER = 12  # frames of pause: a recording may begin in the middle of a word
_NOISE_FRAMES = 30

# The Wiener filter, after ETSI ES 202 050, 5.1.5 and 5.1.8. It works on amplitudes.
_DECISION_MEMORY = 0.98
_LEAST_FIRST_GAIN, _LEAST_SECOND_GAIN = 0.4, 0.07
_DEPTH_IN_SPEECH, _DEPTH_IN_PAUSE, _DEPTH_STEP = 0.1, 0.5, 0.1

# Subtraction, after Berouti, Schwartz and Makhoul: more is taken, the worse the frame.
_MOST_TAKEN, _TAKEN_PER_DB, _LEAST_LEFT = 2.0, 0.05, 0.1

_STAGES = 2
# The rows of a stage's state, which ends with the last frames, and the places in a call's tracker,
# which ends with the recent levels.
_NOISE, _CLEAN, _PAST = range(3)
_LIVE, _SMOOTHED, _NOISE_LEVEL, _PAUSES, _SEEN, _DEPTH, _RECENT = range(7)


class Suppressor:
    def __init__(self, method: Suppression, floor: Floats) -> None:
        self._wiener, self._floor = method == Suppression.WIENER, floor
        self._bands = np.zeros((_STAGES, _PAST + _OVERLAP, len(floor)))
        self._tracker = np.zeros(_RECENT + _MEMORY_FRAMES)

    def clean(self, energies: Floats, loss: Floats | None) -> None:
        """In place. What stands in for lost audio is cleaned too, but teaches nothing about the noise."""
        loss = np.zeros(len(energies), np.float32) if loss is None else loss
        _clean(energies, loss, self._floor, self._wiener, self._bands, self._tracker)


@kernel
def _clean(
    energies: Floats, loss: Floats, floor: Floats, wiener: bool, bands: Doubles, tracker: Doubles
) -> None:
    for row in range(len(energies)):
        frame = energies[row]
        level = _level(frame, floor)
        tracker[_LIVE] = tracker[_LIVE] + 1 if loss[row] == 0 and level > _DEAD_LINE else 0
        # A frame is learnt from only once it is known not to touch a gap, where it would be too quiet.
        past = _PAST + int(tracker[_LIVE]) % _OVERLAP
        pause = tracker[_LIVE] > 2 * _OVERLAP and _is_pause(_level(bands[0, past], floor), tracker)
        rate = 1 / min(tracker[_PAUSES], _NOISE_FRAMES) if pause else 0.0
        trust = min(tracker[_PAUSES] / _TRUSTED_AFTER, 1.0) ** 2
        depth = tracker[_DEPTH] + (_DEPTH_STEP if pause else -_DEPTH_STEP)
        tracker[_DEPTH] = depth = min(max(depth, _DEPTH_IN_SPEECH), _DEPTH_IN_PAUSE)
        # The second stage tracks and filters the noise that the first has left.
        for stage in range(_STAGES if wiener else 1):
            noise = bands[stage, _NOISE]
            for band in range(len(frame)):
                noise[band] += rate * (bands[stage, past, band] - noise[band])
                bands[stage, past, band] = frame[band]
            if wiener:
                least = _LEAST_SECOND_GAIN if stage else _LEAST_FIRST_GAIN
                _filter(frame, noise, bands[stage, _CLEAN], least, trust * (depth if stage else 1.0))
            else:
                _subtract(frame, noise, level - tracker[_NOISE_LEVEL], trust)


@subroutine
def _level(frame: Floats | Doubles, floor: Floats) -> float:
    # One logarithm for several bands: their product is far inside a double's range.
    total, product = 0.0, 1.0
    for band in range(len(frame)):
        product *= 1.0 + frame[band] / floor[band]
        if band % 8 == 7:
            total, product = total + math.log10(product), 1.0
    return 10 * (total + math.log10(product)) / len(frame)


@subroutine
def _is_pause(level: float, tracker: Doubles) -> bool:
    seen = int(tracker[_SEEN])
    smoothed = level + (_LEVEL_SMOOTHING * (tracker[_SMOOTHED] - level) if seen else 0.0)
    tracker[_SMOOTHED], tracker[_SEEN], tracker[_RECENT + seen % _MEMORY_FRAMES] = (
        smoothed,
        seen + 1,
        smoothed,
    )
    lowest = smoothed
    for at in range(min(seen, _MEMORY_FRAMES)):
        lowest = min(lowest, tracker[_RECENT + at])
    if smoothed > lowest + _PAUSE_MARGIN:
        return False
    if smoothed < tracker[_NOISE_LEVEL] - 2 * _PAUSE_MARGIN:  # what was taken for noise was not
        tracker[_PAUSES] = 0
    tracker[_PAUSES] += 1
    tracker[_NOISE_LEVEL] += (level - tracker[_NOISE_LEVEL]) / min(tracker[_PAUSES], _NOISE_FRAMES)
    return True


@subroutine
def _filter(frame: Floats, noise: Doubles, clean: Doubles, least: float, depth: float) -> None:
    """The last frame's speech gives a first gain, and the speech that this leaves gives the one applied."""
    for band in range(len(frame)):
        heard, steady = math.sqrt(frame[band]), math.sqrt(max(noise[band], 0.0)) + 1e-6
        speech = _DECISION_MEMORY * clean[band] + (1 - _DECISION_MEMORY) * max(heard - steady, 0.0)
        speech = heard * speech / (speech + steady)
        gain = speech / (speech + steady)
        clean[band] = gain * heard
        applied = 1 - depth + depth * max(gain, least)
        frame[band] *= applied * applied


@subroutine
def _subtract(frame: Floats, noise: Doubles, decibels_above: float, trust: float) -> None:
    taken = trust * min(max(_MOST_TAKEN - _TAKEN_PER_DB * decibels_above, 1.0), _MOST_TAKEN)
    for band in range(len(frame)):
        frame[band] = max(frame[band] - taken * noise[band], _LEAST_LEFT * frame[band])
