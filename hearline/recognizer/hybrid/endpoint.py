"""Decides when a caller began to speak, and when they last did, from the network's onset head."""

import math
from typing import Any

import numpy as np

from hearline.compiled import Floats, Octets, flat_subroutine
from hearline.recognizer.hybrid.background import SPOKEN
from hearline.structures import Structure

_FRAMES_IN_A_ROW = 2
_SURER_TO_BEGIN = 2.0
"""A false start cuts the prompt, so it takes a higher logit to begin than to go on."""
_IDLE_LINE, _DEAFEST_DB = -84.0, 54.0

ENDPOINT = np.dtype(
    [
        ("least_logit", np.float64),
        ("least_level", np.float64),  # in dBFS
        ("peak", np.float64),
        ("told_pause", np.int64),  # speech that resumes after so many frames is stopped at
        ("frame", np.int64),  # the next to be taken
        ("start", np.int64),  # of speech, or -1
        ("end", np.int64),  # the frame after the last one with speech
        ("speech_frames", np.int64),
        ("longest_pause", np.int64),
        ("run", np.int64),
        ("sure_run", np.int64),
        ("resumed", np.bool_),  # the last frame taken ended a pause
    ],
    align=True,
)


def new_endpointer(sensitivity: float, first_frame: int, told_pause: int) -> Structure:
    """Counts in network frames. A higher sensitivity takes fainter and less certain sounds for speech."""
    endpointer = Structure(ENDPOINT)
    fields = endpointer.fields
    fields.least_logit = 4 * (0.5 - sensitivity) + 0.5
    fields.least_level = _IDLE_LINE + _DEAFEST_DB * (1 - sensitivity) ** 2.2
    fields.peak, fields.told_pause, fields.frame, fields.start = -math.inf, told_pause, first_frame, -1
    return endpointer


@flat_subroutine
def find_speech(state: Any, logits: Floats, levels: Floats, marks: Octets) -> None:
    """Takes all the rows, unless speech resumes after a pause. Only those marked SPOKEN can be speech."""
    state.resumed = False
    for at in range(len(logits)):
        frame = state.frame = state.frame + 1
        # The input runs ahead of the head, so its level is held for a while.
        state.peak = max(levels[at], state.peak - 2)
        is_audible = marks[at, SPOKEN] and state.peak >= state.least_level
        margin = logits[at] - state.least_logit if is_audible else 0.0
        run = state.run = state.run + 1 if margin > 0 else 0
        state.sure_run = state.sure_run + 1 if margin > _SURER_TO_BEGIN else 0
        if state.start < 0 and state.sure_run >= _FRAMES_IN_A_ROW:
            state.start = frame - run
        if state.start >= 0 and run >= _FRAMES_IN_A_ROW:
            state.speech_frames += min(run, frame - state.end)
            state.resumed = state.end > 0 and state.told_pause < frame - state.end
            if state.end:
                state.longest_pause = max(state.longest_pause, frame - run - state.end)
            state.end = frame
            if state.resumed:
                return
