"""Decides when a caller began to speak, and when they last did, from the network's onset head."""

import math

from hearline.compiled import Floats

_FRAMES_IN_A_ROW = 2
_SURER_TO_BEGIN = 2.0
"""A false start cuts the prompt, so it takes a higher logit to begin than to go on."""
_DEAFEST_DB = 45.0


class Endpointer:
    """Counts in network frames. A higher sensitivity takes fainter and less certain sounds for speech."""

    def __init__(self, sensitivity: float) -> None:
        self._least_logit = 4 * (0.5 - sensitivity) + 0.5
        self._least_level = _DEAFEST_DB * (1 - sensitivity) ** 2.5
        self._frame = self._run = self._sure_run = 0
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
            margin = logit - self._least_logit if self._peak >= self._least_level else 0
            self._run = self._run + 1 if margin > 0 else 0
            self._sure_run = self._sure_run + 1 if margin > _SURER_TO_BEGIN else 0
            if self.start is None and self._sure_run >= _FRAMES_IN_A_ROW:
                self.start = self._frame - self._run
            if self.start is not None and self._run >= _FRAMES_IN_A_ROW:
                self.speech_frames += min(self._run, self._frame - self.end)
                self.end = self._frame
