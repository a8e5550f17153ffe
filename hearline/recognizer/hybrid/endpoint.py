"""Decides when a caller began to speak, and when they last did, from the network's onset head."""

import math

import numpy as np

from hearline.compiled import Doubles, Floats, Longs, Octets, flat_kernel

_FRAMES_IN_A_ROW = 2
_SURER_TO_BEGIN = 2.0
"""A false start cuts the prompt, so it takes a higher logit to begin than to go on."""
_IDLE_LINE, _DEAFEST_DB = -84.0, 54.0
_LEAST_LOGIT, _LEAST_LEVEL, _PEAK = range(3)
_START, _END, _SPEECH_FRAMES, _LONGEST_PAUSE, _FRAME, _RUN, _SURE_RUN = range(7)


@flat_kernel
def _follow(
    logits: Floats, levels: Floats, allowed: Octets, limits: Doubles, counts: Longs, pause: int
) -> tuple[int, bool]:
    for at in range(len(logits)):
        frame = counts[_FRAME] = counts[_FRAME] + 1
        # The input runs ahead of the head, so its level is held for a while.
        limits[_PEAK] = max(levels[at], limits[_PEAK] - 2)
        is_audible = allowed[at] and limits[_PEAK] >= limits[_LEAST_LEVEL]
        margin = logits[at] - limits[_LEAST_LOGIT] if is_audible else 0.0
        run = counts[_RUN] = counts[_RUN] + 1 if margin > 0 else 0
        counts[_SURE_RUN] = counts[_SURE_RUN] + 1 if margin > _SURER_TO_BEGIN else 0
        if counts[_START] < 0 and counts[_SURE_RUN] >= _FRAMES_IN_A_ROW:
            counts[_START] = frame - run
        if counts[_START] >= 0 and run >= _FRAMES_IN_A_ROW:
            counts[_SPEECH_FRAMES] += min(run, frame - counts[_END])
            resumed = counts[_END] > 0 and 0 < pause < frame - counts[_END]
            if counts[_END]:
                counts[_LONGEST_PAUSE] = max(counts[_LONGEST_PAUSE], frame - run - counts[_END])
            counts[_END] = frame
            if resumed:
                return at + 1, True
    return len(logits), False


class Endpointer:
    """Counts in network frames. A higher sensitivity takes fainter and less certain sounds for speech."""

    def __init__(self, sensitivity: float, first_frame: int = 0) -> None:
        least_logit = 4 * (0.5 - sensitivity) + 0.5
        least_level = _IDLE_LINE + _DEAFEST_DB * (1 - sensitivity) ** 2.2
        self._limits = np.array([least_logit, least_level, -math.inf])
        self._counts = np.array([-1, 0, 0, 0, first_frame, 0, 0], np.int64)
        self.start: int | None = None
        self.end = 0
        """The frame after the last one with speech."""
        self.speech_frames = self.longest_pause = 0
        self.resumed = False
        """Whether the last frame taken ended a pause."""

    def advance(self, logits: Floats, levels: Floats, allowed: Octets, pause: int) -> int:
        """`levels` are the latest input's, in dBFS. Only `allowed` frames can be speech.

        Gives the number of frames taken: all of them, unless speech resumes after `pause` frames or more.
        """
        taken, self.resumed = _follow(logits, levels, allowed, self._limits, self._counts, pause)
        start, self.end, self.speech_frames, self.longest_pause, *_ = self._counts.tolist()
        self.start = None if start < 0 else start
        return taken
