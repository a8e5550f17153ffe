"""Weighted Viterbi: a frame's scores count for less, the further it lies from audio that arrived."""

import numpy as np

from hearline.compiled import Floats
from hearline.transcode.concealment import MISSING

DECAY = 0.6
"""What is left of the weight for each network frame of distance. The network sees past a gap's edges."""


class Reliability:
    """One call's weights. The network's look-ahead is also the wait for the far side of a gap."""

    def __init__(self, look_ahead: int) -> None:
        self._ahead = np.zeros(look_ahead, np.bool_)
        self._behind = 0

    def weights(self, loss: Floats) -> Floats:
        """For the rows of scores that some inputs gave, from the loss of each input's middle frame."""
        reach = len(self._ahead)
        lost = np.concatenate([self._ahead, loss > MISSING])
        weights = np.ones(len(loss), np.float32)
        if lost.any():
            for row in range(len(loss)):
                self._behind = self._behind + 1 if lost[row] else 0
                arrived = np.flatnonzero(~lost[row : row + reach + 1])
                weights[row] = DECAY ** min([self._behind, *arrived[:1]])
        elif len(loss):
            self._behind = 0
        self._ahead = lost[len(loss) :]
        return weights
