"""From a frame's indexes to its LSPs (5.2.5), and from those to a predictor for any instant (5.2.6)."""

import math

from hearline.codecs.amr import tables
from hearline.codecs.amr.tables import COSINES, LSF_ROWS, LSF_UNIT, MR122, SID, SLOTS, SPECTRUM
from hearline.codecs.celp import predictor_between, space_out
from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.framed import State
from hearline.compiled import subroutine

_LEAST_GAP = 205 * LSF_UNIT  # 50 Hz
_MEAN_PULL = 0.16


@subroutine
def read_lsf(state: State, frame_type: int) -> None:
    indexes, residual, lsf = state["fields"][SPECTRUM * SLOTS :], state["residual"], state["lsf"]
    for i in range(LPC_ORDER):
        if frame_type == MR122:
            # Each of five codebooks gives two LSFs of the frame's middle, and the same two of its end.
            row = tables.LSF_BOOKS_122[i >> 1] + indexes[i >> 1]
            predicted = tables.LSF_MEAN_122[i] + tables.LSF_PREDICTION_122 * residual[i]
            lsf[0, i] = (predicted + LSF_ROWS[row, i & 1]) * LSF_UNIT
            residual[i] = LSF_ROWS[row, 2 + (i & 1)]
        else:
            part = min(i // 3, 2)
            if frame_type == SID:  # its first field chooses the prediction
                predicted, index = tables.SID_REFERENCES[indexes[0], i], indexes[part + 1]
            else:
                predicted, index = tables.LSF_PREDICTION[i] * residual[i], indexes[part]
            predicted += tables.LSF_MEAN[i]
            residual[i] = LSF_ROWS[tables.LSF_BOOKS[frame_type, part] + index, i - 3 * part]
        lsf[1, i] = (predicted + residual[i]) * LSF_UNIT
    space_out(lsf[0], _LEAST_GAP)
    space_out(lsf[1], _LEAST_GAP)


@subroutine
def advance_lsp(state: State, has_middle: bool) -> None:
    lsp, lsf, mean = state["lsp"], state["lsf"], state["mean_lsf"]
    for i in range(LPC_ORDER):
        lsp[0, i] = lsp[2, i]
        for at in range(2):
            place = lsf[at, i] * (64 / math.pi)
            step = int(place)
            lsp[at + 1, i] = COSINES[step] + (place - step) * (COSINES[step + 1] - COSINES[step])
        if not has_middle:
            lsp[1, i] = (lsp[0, i] + lsp[2, i]) / 2
        mean[i] += _MEAN_PULL * (lsf[1, i] - mean[i])


@subroutine
def set_predictor(state: State, eighths: int) -> None:
    """The subframes' predictors are those at 2, 4, 6 and 8 eighths of the way through the frame's LSPs."""
    half = (eighths - 1) >> 2
    predictor_between(state["lsp"][half], state["lsp"][half + 1], eighths / 4 - half, state)
