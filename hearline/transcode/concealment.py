"""Replaces the cepstra of a gap with ones made from the frames around it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hearline.compiled import Doubles, Floats
from hearline.transcode import estimation
from hearline.transcode.methods import Concealment

MISSING = 0.5
"""A frame is missing if more than this share of it was lost."""
_UNRELIABLE = 0.3  # an interpolation is only as good as the frames at its ends
LONGEST_GAP = 21
"""The frames that 200 ms spoil. Speech has moved on by then, so the codec's own fading is kept."""
_FRAMES_BEFORE = 4


class _Interpolator(NamedTuple):
    fill: Callable[[Floats, int, Floats], Floats | Doubles]
    """From the frames before, the gap's length, and the frames after."""
    frames_after: int


def _progress(gap: int) -> Doubles:
    return np.arange(1.0, gap + 1)[:, None] / (gap + 1)


def _linear(before: Floats, gap: int, after: Floats) -> Doubles:
    return np.asarray(before[-1] + _progress(gap) * (after[0] - before[-1]))


def _slope(outside: Floats, across: Floats, span: int) -> Floats:
    """Fritsch and Butland's mean of two slopes. A plain slope is noisy, and would overshoot in a long gap."""
    agree = outside * across > 0
    spread = np.where(agree, (2 * span + 1) * across + (span + 2) * outside, 1)
    return np.asarray(agree * 3 * (span + 1) * outside * across / spread)


def _hermite(before: Floats, gap: int, after: Floats) -> Doubles:
    span, t = gap + 1, _progress(gap)
    across = (after[0] - before[-1]) / span
    leaving = _slope(before[-1] - before[-2], across, span) if len(before) > 1 else across
    arriving = _slope(after[1] - after[0], across, span) if len(after) > 1 else across
    bend = span * t * (1 - t) * ((1 - t) * (leaving - across) - t * (arriving - across))
    return np.asarray(_linear(before, gap, after) + bend)


_INTERPOLATORS = {
    Concealment.LINEAR: _Interpolator(_linear, 1),
    Concealment.HERMITE: _Interpolator(_hermite, 2),
    Concealment.STATISTICAL: _Interpolator(estimation.estimate, 2),
}


class Concealer:
    """Holds a gap's frames back until its far side has come. Without an interpolator it repeats."""

    def __init__(self, interpolator: _Interpolator | None) -> None:
        self._interpolator = interpolator
        self._kept: Floats | None = None  # the last frames given out, and then those held back
        self._given = 0
        self._run = 0  # missing frames at the end of those given out

    def conceal(self, frames: Floats, last: bool) -> Floats:
        """The marked frames that are settled. If these are the `last`, that is all of them."""
        frames = frames if self._kept is None else np.concatenate([self._kept, frames])
        missing: list[bool] = (frames[:, -1] > (_UNRELIABLE if self._interpolator else MISSING)).tolist()
        at = self._given
        while at < len(frames):
            if missing[at] and at:
                if self._interpolator is None:
                    if self._run < LONGEST_GAP:
                        frames[at, :-1] = frames[at - 1, :-1]
                elif self._run == 0 and not _interpolate(self._interpolator, frames, missing, at, last):
                    break
            self._run = self._run + 1 if missing[at] else 0
            at += 1
        settled, first = frames[self._given : at], max(at - _FRAMES_BEFORE, 0)
        self._kept, self._given = frames[first:].copy(), at - first
        return settled


def _run_of(value: bool, flags: list[bool]) -> int:
    return [*flags, not value].index(not value)


def _interpolate(
    interpolator: _Interpolator, frames: Floats, missing: list[bool], start: int, last: bool
) -> bool:
    """Fills the gap that begins at `start`, or leaves it for good. False if it is too soon to say."""
    gap = _run_of(True, missing[start : start + LONGEST_GAP + 1])
    if gap > LONGEST_GAP:
        return True
    end = start + gap
    after = _run_of(False, missing[end : end + interpolator.frames_after])
    if after < interpolator.frames_after and end + after == len(frames) and not last:
        return False
    if after:
        before = frames[max(start - _FRAMES_BEFORE, 0) : start, :-1]
        frames[start:end, :-1] = interpolator.fill(before, gap, frames[end : end + after, :-1])
    return True


def concealer_for(method: Concealment) -> Concealer | None:
    """None where the frames stay as the codec made them."""
    return (
        None if method in (Concealment.CODEC, Concealment.WEIGHTED) else Concealer(_INTERPOLATORS.get(method))
    )
