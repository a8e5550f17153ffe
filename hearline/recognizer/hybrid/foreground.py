"""The caller's part of one recognition's scores.

Each new frame may change which of the earlier ones were background, so they are kept to be searched again.
"""

from collections import deque

import numpy as np

from hearline.compiled import Floats, Mask, Octets, Table
from hearline.recognizer.bundle import Timing
from hearline.recognizer.hybrid.background import (
    CLEAR,
    NEAR,
    NO_LEVEL,
    SPEECH_LOGIT,
    SPOKEN,
    STEPS,
    judge,
    new_scene,
    weigh,
)
from hearline.recognizer.topology import SCORE_COUNT

MOST_FRAMES = 1024
"""Of scores that are kept: half a minute."""
_FRAMES_BEFORE_SPEECH = 128


class Foreground:
    """One recognition's latest rows. Frames are counted from its start."""

    def __init__(self, timing: Timing, sensitivity: float, caller_level: float | None) -> None:
        self._scenes = new_scene(timing, sensitivity, caller_level)
        self._scene = self._scenes[0]
        self.first = self.end = 0
        """The frames that are kept."""
        self._levels, self._logits = np.zeros(0, np.float32), np.zeros(0, np.float32)
        self._scores, self._marks = np.zeros((0, SCORE_COUNT), np.float32), np.zeros((0, 3), np.uint8)
        self._dropped_level = NO_LEVEL
        self._earlier: deque[tuple[Floats, Floats]] = deque(maxlen=16)
        """The levels and logits of frames that were dropped."""

    @property
    def level(self) -> float:
        """The caller's, in dBFS: the most that their speech has held for 90 ms."""
        return float(self._scene["level"])

    @property
    def rising_frames(self) -> int:
        """Since a sound as loud as the caller began, if the onset head cannot have judged it yet."""
        return int(self._scene["rising"])

    def add(self, scores: Floats, logits: Floats, levels: Floats, heard_speech: bool) -> bool:
        """True if earlier frames now count differently, and are all still here to be searched again."""
        self._make_room(len(scores), MOST_FRAMES if heard_speech else _FRAMES_BEFORE_SPEECH)
        known = self.end - self.first
        self.end += len(scores)
        kept = self.end - self.first
        self._scores[known:kept], self._logits[known:kept], self._levels[known:kept] = scores, logits, levels
        changed = judge(
            self._scenes, self._levels[:kept], self._logits[:kept], self._scores, self._marks, known
        )
        return changed and self._dropped_level < self._scene["threshold"]

    def pass_over(self) -> None:
        """Nothing so far was the caller. It still tells how loud the other voice is."""
        self._scene["first"], self._scene["level"] = self.end - self.first, NO_LEVEL
        self._marks[:] = 0
        self._dropped_level = NO_LEVEL

    def scores(self, first: int, end: int) -> Floats:
        span = slice(first - self.first, end - self.first)
        weighted = np.empty((end - first, SCORE_COUNT), np.float32)
        weigh(self._scores[span], self._marks[span], weighted)
        return weighted

    def masked(self, first: int, end: int) -> Mask:
        """Whether each frame may be another voice's."""
        marks = self._marks[first - self.first : end - self.first]
        return np.asarray(np.minimum(marks[:, NEAR], marks[:, CLEAR]) < STEPS)

    def onsets(self, first: int) -> tuple[Floats, Floats, Octets]:
        """From `first` on: the onset head's logits, the levels, and whether each could be the caller's."""
        span = slice(first - self.first, self.end - self.first)
        return self._logits[span], self._levels[span], self._marks[span, SPOKEN].copy()

    def loudness(self) -> tuple[Floats, Mask]:
        """The latest frames' levels, and whether each is anyone's speech."""
        kept = self.end - self.first
        parts = [*self._earlier, (self._levels[:kept], self._logits[:kept])]
        levels, logits = (np.concatenate(each) for each in zip(*parts, strict=True))
        is_speech = logits[int(self._scene["onset_lag"]) :] > SPEECH_LOGIT
        return levels[: len(is_speech)], is_speech

    def _make_room(self, more: int, most: int) -> None:
        kept = self.end - self.first
        if kept + more <= len(self._levels):
            return
        dropped = max(kept - most // 2, 0) if kept + more > most else 0
        if dropped:
            self._earlier.append((self._levels[:dropped].copy(), self._logits[:dropped].copy()))
        spoken = (self._logits[:dropped] > SPEECH_LOGIT) & (self._marks[:dropped, SPOKEN] > 0)
        if most == MOST_FRAMES and spoken.any():
            lag = int(self._scene["onset_lag"])
            level = self._levels[np.maximum(np.flatnonzero(spoken) - lag, 0)].max()
            self._dropped_level = max(self._dropped_level, float(level))
        room = max(min(2 * (kept + more), most), _FRAMES_BEFORE_SPEECH, kept - dropped + more)
        self._levels, self._logits, self._scores, self._marks = (
            _moved(each[dropped:kept], room)
            for each in (self._levels, self._logits, self._scores, self._marks)
        )
        self.first += dropped
        self._scene["first"] = max(self._scene["first"] - dropped, 0)


def _moved(rows: Table, room: int) -> Table:
    moved = np.empty((room, *rows.shape[1:]), rows.dtype)
    moved[: len(rows)] = rows
    return moved
