"""Decides when a caller began to speak, and when they last did, from the network's onset head."""

import math

from hearline.compiled import Floats

_FRAMES_TO_BEGIN = 3
_FRAMES_TO_RESUME = 2
_DEAFEST_DB = 45.0


class Endpointer:
    """Counts in network frames. A higher sensitivity takes fainter and less certain sounds for speech."""

    def __init__(self, sensitivity: float) -> None:
        self._least_logit = 4 * (0.5 - sensitivity) + 0.5
        self._least_level = _DEAFEST_DB * (1 - sensitivity) ** 2.5
        self._frame = self._run = 0
        self._peak = -math.inf
        self.start: int | None = None
        self.end = 0
        """The frame after the last one with speech."""
        self.speech_frames = 0

    def advance(self, logits: Floats, levels: Floats) -> None:
        """`levels` are the latest input's, in dB above an idle line."""
        for logit, level in zip(logits.tolist(), levels.tolist(), strict=True):
            self._frame += 1
            # The input runs ahead of the head, so its level is held for a while.
            self._peak = max(level, self._peak - 2)
            self._run = self._run + 1 if logit > self._least_logit and self._peak >= self._least_level else 0
            if self._run >= (_FRAMES_TO_BEGIN if self.start is None else _FRAMES_TO_RESUME):
                if self.start is None:
                    self.start = self._frame - self._run
                self.speech_frames += min(self._run, self._frame - self.end)
                self.end = self._frame
