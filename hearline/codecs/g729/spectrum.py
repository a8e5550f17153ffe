"""From a frame's indices to line spectral pairs, and on to the predictor (3.2.4 to 3.2.6, 4.4.1, B.4.2.2).

The frequencies stay in the Recommendation's integers. At a sharp resonance their last bit moves the
filter's gain, and the encoder chose the excitation for the filter that the integers give.
"""

import numpy as np

from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.framed import State, saturate
from hearline.codecs.g729.tables import (
    COSINE,
    COSINE_SLOPE,
    LSF_FIRST_STAGE,
    LSF_INVERSE_WEIGHTS,
    LSF_PREDICTORS,
    LSF_SECOND_STAGE,
    LSF_WEIGHTS,
    SID_FIRST_STAGE,
    SID_SECOND_STAGE,
)
from hearline.compiled import Longs, subroutine

# In Q13 radians.
_FIRST_GAP, _SECOND_GAP, _FINAL_GAP = 10, 5, 321
_LOWEST, _HIGHEST = 40, 25681
_INVERSE_TWO_PI = 20861  # Q17


@subroutine
def speech_spectrum(state: State, predictor: int, indices: int) -> None:
    """`indices` holds L1, L2 and L3."""
    _look_up(state, indices >> 10, indices >> 5 & 31, indices & 31)
    _spread(state["codeword"], _FIRST_GAP)
    _spread(state["codeword"], _SECOND_GAP)
    state["predictor"] = predictor
    _predict(state, predictor, state["lsf"])
    _cosines(state["lsf"], state["lsp"])


@subroutine
def noise_spectrum(state: State, indices: int) -> None:
    """`indices` holds a SID frame's predictor and two stages."""
    second = indices & 15
    first = SID_FIRST_STAGE[indices >> 4 & 31]
    _look_up(state, first, SID_SECOND_STAGE[0, second], SID_SECOND_STAGE[1, second])
    _spread(state["codeword"], _FIRST_GAP)
    _predict(state, 2 + (indices >> 9), state["noise_lsf"])
    _cosines(state["noise_lsf"], state["noise_lsp"])


@subroutine
def repeat_spectrum(state: State) -> None:
    """Keep the last frequencies, and remember the codeword that would have given them (equation 92)."""
    predictor = state["predictor"]
    for i in range(LPC_ORDER):
        rest = ((state["lsf"][i] << 15) - _prediction(state, predictor, i)) >> 15
        state["codeword"][i] = saturate(rest * LSF_INVERSE_WEIGHTS[predictor, i] >> 12)
    _remember(state)
    _cosines(state["lsf"], state["lsp"])


@subroutine
def make_lpc(state: State, quarters: int) -> None:
    """The predictor at so many quarters of the way from the last frame's pairs to this frame's."""
    polynomials, lpc = state["polynomials"], state["lpc"]
    for which in range(2):
        polynomials[which, 0] = 1.0
        for i in range(1, 6):
            pair = 2 * i - 2 + which
            cosine = (state["last_lsp"][pair] * (4 - quarters) >> 2) + (state["lsp"][pair] * quarters >> 2)
            factor = cosine / -16384
            polynomials[which, i] = polynomials[which, i - 2] if i > 1 else 0.0
            for j in range(i, 1, -1):
                polynomials[which, j] += factor * polynomials[which, j - 1] + polynomials[which, j - 2]
            polynomials[which, 1] += factor
    lpc[0] = 1.0
    for i in range(1, 6):
        symmetric = polynomials[0, i] + polynomials[0, i - 1]
        antisymmetric = polynomials[1, i] - polynomials[1, i - 1]
        lpc[i] = np.floor((symmetric + antisymmetric) * 2048 + 0.5) / 4096
        lpc[11 - i] = np.floor((symmetric - antisymmetric) * 2048 + 0.5) / 4096


@subroutine
def _look_up(state: State, first: int, low: int, high: int) -> None:
    for i in range(LPC_ORDER):
        state["codeword"][i] = LSF_FIRST_STAGE[first, i] + LSF_SECOND_STAGE[low if i < 5 else high, i]


@subroutine
def _spread(codeword: Longs, gap: int) -> None:
    for i in range(1, LPC_ORDER):
        push = max((codeword[i - 1] - codeword[i] + gap) >> 1, 0)
        codeword[i - 1] -= push
        codeword[i] += push


@subroutine
def _prediction(state: State, predictor: int, i: int) -> int:
    total = 0
    for age in range(4):
        total += LSF_PREDICTORS[predictor, age, i] * state["past_codewords"][age, i]
    return total


@subroutine
def _remember(state: State) -> None:
    past = state["past_codewords"]
    for i in range(LPC_ORDER):
        for age in range(3, 0, -1):
            past[age, i] = past[age - 1, i]
        past[0, i] = state["codeword"][i]


@subroutine
def _predict(state: State, predictor: int, lsf: Longs) -> None:
    """Equation 20, and the steps after it that keep the filter stable."""
    for i in range(LPC_ORDER):
        lsf[i] = (state["codeword"][i] * LSF_WEIGHTS[predictor, i] + _prediction(state, predictor, i)) >> 15
    _remember(state)
    for i in range(1, LPC_ORDER):
        if lsf[i] < lsf[i - 1]:
            lsf[i - 1], lsf[i] = lsf[i], lsf[i - 1]
    lsf[0] = max(lsf[0], _LOWEST)
    for i in range(1, LPC_ORDER):
        lsf[i] = max(lsf[i], lsf[i - 1] + _FINAL_GAP)
    lsf[LPC_ORDER - 1] = min(lsf[LPC_ORDER - 1], _HIGHEST)


@subroutine
def _cosines(lsf: Longs, lsp: Longs) -> None:
    for i in range(LPC_ORDER):
        position = lsf[i] * _INVERSE_TWO_PI >> 15
        step = min(position >> 8, 63)
        lsp[i] = COSINE[step] + (COSINE_SLOPE[step] * (position & 255) >> 12)
