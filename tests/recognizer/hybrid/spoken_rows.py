"""The search scores that a perfect network would give, so that a test of a search needs no model's luck."""

import numpy as np

from hearline.recognizer.pronunciation import PHONES
from hearline.recognizer.topology import (
    GARBAGE_COLUMN,
    HESITATION_COLUMN,
    LEFT_COLUMN,
    SCORE_COUNT,
    SILENCE_STATE,
)
from tests.samples import shipped_recognizer

PAUSE_FRAMES = 10


def rows_of(text):
    """Each state of each phone has one frame. `_` is a pause."""
    states = []
    for word in text.split():
        if word == "_":
            states += [SILENCE_STATE] * PAUSE_FRAMES
        else:
            phones = shipped_recognizer().pronouncer.dictionary.lookup(word)[0]
            states += [3 * PHONES.index(phone) + k for phone in phones for k in range(3)]
    rows = np.zeros((len(states), SCORE_COUNT), np.float32)
    rows[:, :LEFT_COLUMN], rows[:, GARBAGE_COLUMN] = -30, -2.5
    rows[:, HESITATION_COLUMN:] = -30
    rows[np.arange(len(states)), states] = 0
    return rows
