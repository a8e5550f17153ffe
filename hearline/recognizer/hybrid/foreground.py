"""The caller's part of one recognition's scores.

Each new frame may change which of the earlier ones were background, so they are kept to be searched again.
"""

from collections import deque
from typing import Any

import numpy as np

from hearline.compiled import Floats, Mask, Octets, Table, flat_subroutine, subroutine
from hearline.recognizer.bundle import Timing
from hearline.recognizer.hybrid.background import (
    CLEAR,
    MARKS,
    NEAR,
    NO_LEVEL,
    SCENE,
    SPEECH_LOGIT,
    SPOKEN,
    STEPS,
    judge,
    set_scene,
    weigh,
)
from hearline.recognizer.topology import SCORE_COUNT
from hearline.structures import ADDRESS, Structure, array_at

MOST_FRAMES = 1024
"""Of scores that are kept: half a minute."""
_FRAMES_BEFORE_SPEECH = 128

FOREGROUND = np.dtype(
    [
        ("scene", SCENE),
        ("levels", ADDRESS),
        ("logits", ADDRESS),
        ("scores", ADDRESS),
        ("marks", ADDRESS),
        ("room", np.int64),
        ("first", np.int64),  # the frames that are kept
        ("end", np.int64),
        ("judged", np.int64),
        ("dropped_level", np.float64),
    ]
)


@flat_subroutine
def rows_of(foreground: Any, first: int) -> tuple[Floats, Floats, Floats, Octets]:
    """From a frame that is kept: the levels, the onset head's logits, the scores and the marks."""
    rows, at = foreground.end - foreground.first, max(first - foreground.first, 0)
    return (
        array_at(foreground.levels, rows, np.float32)[at:],
        array_at(foreground.logits, rows, np.float32)[at:],
        array_at(foreground.scores, (rows, SCORE_COUNT), np.float32)[at:],
        array_at(foreground.marks, (rows, MARKS), np.uint8)[at:],
    )


@subroutine
def judge_new_rows(foreground: Any) -> bool:
    """True if earlier frames now count differently, and are all still here to be searched again."""
    if foreground.judged == foreground.end:
        return False
    known, foreground.judged = foreground.judged - foreground.first, foreground.end
    levels, logits, scores, marks = rows_of(foreground, foreground.first)
    changed = judge(foreground.scene, levels, logits, scores, marks, known)
    return bool(changed and foreground.dropped_level < foreground.scene.threshold)


class Foreground(Structure):
    """One recognition's latest rows. Frames are counted from its start."""

    def __init__(self, timing: Timing, sensitivity: float, caller_level: float | None) -> None:
        super().__init__(FOREGROUND)
        self.scene = self.fields.scene
        set_scene(self.scene, timing, sensitivity, caller_level)
        self.fields.dropped_level = NO_LEVEL
        self._earlier: deque[tuple[Floats, Floats]] = deque(maxlen=16)
        """The levels and logits of frames that were dropped."""
        self._allocate(_FRAMES_BEFORE_SPEECH)

    def _allocate(self, room: int) -> None:
        self._levels, self._logits = np.empty(room, np.float32), np.empty(room, np.float32)
        self._scores = np.empty((room, SCORE_COUNT), np.float32)
        self._marks = np.empty((room, MARKS), np.uint8)
        for name, rows in zip(("levels", "logits", "scores", "marks"), self._tables(), strict=True):
            self.point(name, rows)
        self.fields.room = room

    def _tables(self) -> tuple[Table, ...]:
        return self._levels, self._logits, self._scores, self._marks

    def _span(self, first: int, end: int) -> slice:
        return slice(first - self.fields.first, end - self.fields.first)

    def add(self, scores: Floats, logits: Floats, levels: Floats, heard_speech: bool) -> None:
        self.make_room(len(scores), heard_speech)
        span = self._span(self.fields.end, self.fields.end + len(scores))
        self._scores[span], self._logits[span], self._levels[span] = scores, logits, levels
        self.fields.end += len(scores)

    def pass_over(self) -> None:
        """Nothing so far was the caller. It still tells how loud the other voice is."""
        self.scene.first, self.scene.level = self.fields.end - self.fields.first, NO_LEVEL
        self._marks[:] = 0
        self.fields.dropped_level = NO_LEVEL

    def unweighted(self, first: int) -> Floats:
        """The scores themselves, with every voice in them."""
        return self._scores[self._span(first, self.fields.end)]

    def scores(self, first: int, end: int) -> Floats:
        span = self._span(first, end)
        weighted = np.empty((end - first, SCORE_COUNT), np.float32)
        weigh(self._scores[span], self._marks[span], weighted)
        return weighted

    def masked(self, first: int, end: int) -> Mask:
        """Whether each frame may be another voice's."""
        marks = self._marks[self._span(first, end)]
        return np.asarray(np.minimum(marks[:, NEAR], marks[:, CLEAR]) < STEPS)

    def loudness(self) -> tuple[Floats, Mask]:
        """The latest frames' levels, and whether each is anyone's speech."""
        kept = self.fields.end - self.fields.first
        parts = [*self._earlier, (self._levels[:kept], self._logits[:kept])]
        levels, logits = (np.concatenate(each) for each in zip(*parts, strict=True))
        is_speech = logits[self.scene.onset_lag :] > SPEECH_LOGIT
        return levels[: len(is_speech)], is_speech

    def make_room(self, more: int, heard_speech: bool) -> None:
        fields, most = self.fields, MOST_FRAMES if heard_speech else _FRAMES_BEFORE_SPEECH
        kept = fields.end - fields.first
        if kept + more <= fields.room:
            return
        dropped = max(kept - most // 2, 0) if kept + more > most else 0
        if dropped:
            self._note_dropped(dropped, heard_speech)
        tables = self._tables()
        room = max(min(2 * (kept + more), most), _FRAMES_BEFORE_SPEECH, kept - dropped + more)
        if room != fields.room:
            self._allocate(room)
        for moved, rows in zip(self._tables(), tables, strict=True):
            moved[: kept - dropped] = rows[dropped:kept]
        fields.first += dropped
        self.scene.first = max(self.scene.first - dropped, 0)

    def _note_dropped(self, rows: int, heard_speech: bool) -> None:
        self._earlier.append((self._levels[:rows].copy(), self._logits[:rows].copy()))
        if not heard_speech:
            return
        spoken = np.flatnonzero((self._logits[:rows] > SPEECH_LOGIT) & (self._marks[:rows, SPOKEN] > 0))
        level = self._levels[np.maximum(spoken - self.scene.onset_lag, 0)].max(initial=NO_LEVEL)
        self.fields.dropped_level = max(self.fields.dropped_level, float(level))
