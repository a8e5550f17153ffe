"""Finds the tokens that stand at the end of a sentence when the audio ends."""

import numpy as np

from hearline.compiled import Floats, Mask, Table, flat_kernel
from hearline.recognizer.hybrid.endings import OVERRUN_BEAM_PENALTY
from hearline.recognizer.topology import STATES_PER_PHONE

ENDING = np.dtype(
    [
        ("score", np.float64),
        ("history", np.int64),
        ("boundary", np.int32),
        ("last_word", np.int32),
        ("fit", np.float32),
    ],
    align=True,
)


@flat_kernel
def find_endings(tokens: Table, nodes: Table, final: Floats, goes_on: Mask, best: Table) -> tuple[int, float]:
    """Fills `best`, in order, with at most one token for each history, and gives their number.

    It also gives the best score of words that are too few or too many.
    """
    count, wrong_length = 0, -np.inf
    for i in range(len(tokens)):
        token = tokens[i]
        node = nodes[token.state // STATES_PER_PHONE]
        if node.states or node.boundary < 0:
            continue
        score = token.score + final[node.boundary]
        if score == -np.inf:
            if token.last_word >= 0:
                given_back = 0.0 if goes_on[node.boundary] else OVERRUN_BEAM_PENALTY
                wrong_length = max(wrong_length, token.score + given_back)
            continue
        at = 0
        while at < count and best[at].history != token.history:
            at += 1
        at = min(at, len(best) - 1)
        if at < 0 or (at < count and best[at].score >= score):
            continue
        count = max(count, at + 1)
        while at and best[at - 1].score < score:
            best[at] = best[at - 1]
            at -= 1
        ending = best[at]
        ending.score, ending.history, ending.boundary = score, token.history, node.boundary
        ending.last_word, ending.fit = token.last_word, token.fit
    return count, wrong_length
