"""Mends the predictors' memories after a gap, from the frames on both sides of it.

The Recommendation lets the gain predictor run down, so that a listener hears speech fade back in. To a
recognizer that is more damage. The first frame to arrive says much about those that did not.
"""

import numpy as np

from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.framed import State, bits
from hearline.codecs.g729.tables import GAINS_A, GAINS_B, LSF_FIRST_STAGE, LSF_SECOND_STAGE
from hearline.compiled import Octets, subroutine

_GAINS_AT = (44, 73)  # Table 8
_CORRECTIONS_DB = 20 * np.log10(GAINS_A[:, 1:] + GAINS_B[:, 1])
_MEMORY = 4

# Rounded least-squares weights, for gaps of 20 to 100 ms in the training speakers' speech.
_GAIN_BEFORE, _GAIN_AFTER = 0.4, 0.5
_CODEWORD_AFTER = 0.3


@subroutine
def recover(state: State, erased: bool, speech: Octets) -> None:
    """Call before each frame. `speech` is the frame if it is speech that arrived, and otherwise empty."""
    errors = state["gain_errors"]
    if erased and state["erased"] == 0:
        state["error_before_gap"] = (errors[0] + errors[1] + errors[2] + errors[3]) / _MEMORY
    if len(speech) and state["erased"]:
        after = 0.0
        for at in _GAINS_AT:
            after += _CORRECTIONS_DB[bits(speech, at, 3), bits(speech, at + 3, 4)] / 2
        for age in range(min(2 * state["erased"], _MEMORY)):
            errors[age] = _GAIN_BEFORE * state["error_before_gap"] + _GAIN_AFTER * after
        for i in range(LPC_ORDER):
            second = bits(speech, 8 if i < LPC_ORDER // 2 else 13, 5)
            codeword = LSF_FIRST_STAGE[bits(speech, 1, 7), i] + LSF_SECOND_STAGE[second, i]
            for age in range(min(state["erased"], _MEMORY)):
                state["past_codewords"][age, i] = state["lsf"][i] + int(
                    _CODEWORD_AFTER * (codeword - state["lsf"][i])
                )
    state["erased"] = state["erased"] + 1 if erased else 0
