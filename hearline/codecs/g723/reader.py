"""From G.723.1 frames, or a gap, to predictors and excitation (sections 3.2 to 3.5, and Annex A)."""

import math

import numpy as np

from hearline.codecs import celp
from hearline.codecs.celp import HISTORY
from hearline.codecs.codec import LPC_ORDER, STEP
from hearline.codecs.framed import State, States
from hearline.codecs.g723 import tables
from hearline.codecs.g723.frames import FRAME, FRAME_BYTES, HIGH_RATE, SID, UNSENT
from hearline.compiled import Doubles, Floats, Octets, flat_kernel, subroutine

_SUBFRAME = 60
_SHORTEST_LAG, _LAG_CODES = 18, 124
_GAIN_LEVELS = 24
_LSF_MEMORY = 12 / 32
_LEAST_GAP = 256 * tables.LSF_UNIT
# Where the fields begin (Tables 5 and 6).
_LSF_AT, _LAGS_AT, _GAINS_AT, _GRIDS_AT, _PULSES_AT = 2, 26, 44, 92, 96

_STATE = np.dtype(
    [
        ("speaking", np.bool_),
        ("missed", np.int64),
        ("lsf", np.float64, LPC_ORDER),
        ("lsp", np.float64, (2, LPC_ORDER)),  # of the last frame, and of this one
        ("halves", np.float64, (2, LPC_ORDER + 1)),
        ("lpc", np.float64, LPC_ORDER + 1),
        ("excitation", np.float64, HISTORY + FRAME),
        ("periodic", np.float64, _SUBFRAME + 4),
        ("pulses", np.float64, _SUBFRAME),
        ("lag", np.int64),
        ("noise_rms", np.float64),
        ("seed", np.int64),
    ],
    align=True,
)
INITIAL_STATE = np.zeros(1, _STATE)
INITIAL_STATE["lsf"], INITIAL_STATE["lsp"] = tables.LSF_MEAN, np.cos(tables.LSF_MEAN)
INITIAL_STATE["lag"] = _SUBFRAME


@flat_kernel
def read(states: States, kind: int, payload: Octets, lpc: Floats, excitation: Floats) -> None:
    state, at = states[0], 0
    for index in range(len(excitation) // FRAME):
        frame = payload[at:]
        rate = int(frame[0] & 3) if len(frame) else UNSENT
        at += FRAME_BYTES[rate]
        celp.next_frame(state["excitation"])
        is_speech = rate < SID and is_valid(frame, rate)
        _advance_spectrum(state, frame, is_speech or rate == SID)
        if is_speech:
            state["speaking"], state["missed"] = True, 0
            for subframe in range(4):
                _excite(state, frame, rate, subframe)
        elif rate == SID or not state["speaking"]:
            if rate == SID:
                state["speaking"], state["noise_rms"] = False, tables.NOISE_LEVELS[_field(frame, _LAGS_AT, 6)]
            celp.fill_with_noise(state["excitation"], state["noise_rms"], state)
        else:
            celp.repeat_and_fade(state["excitation"], state["lag"], state["missed"] * FRAME)
            state["missed"] += 1
        for step in range(FRAME // STEP):
            # The frame's own LSPs belong to the middle of its last subframe.
            share = ((step + 0.5) * STEP + _SUBFRAME / 2) / FRAME
            celp.predictor_between(state["lsp"][0], state["lsp"][1], share, state)
            for i in range(LPC_ORDER + 1):
                lpc[index * (FRAME // STEP) + step, i] = state["lpc"][i]
        for n in range(FRAME):
            excitation[index * FRAME + n] = state["excitation"][HISTORY + n]


@subroutine
def _field(frame: Octets | bytes, start: int, width: int) -> int:
    """Bits count from the first byte's lowest."""
    word = 0
    for at in range((start + width - 1) >> 3, (start >> 3) - 1, -1):
        word = word << 8 | frame[at]
    return word >> (start & 7) & (1 << width) - 1


@subroutine
def _pitch(frame: Octets | bytes, rate: int, subframe: int) -> tuple[int, int, int, bool]:
    """The pair of subframes' lag, the row of taps (or -1), the pulses' level, and whether they repeat."""
    lag = _SHORTEST_LAG + _field(frame, _LAGS_AT + 9 * (subframe >> 1), 7)
    gains = _field(frame, _GAINS_AT + 12 * subframe, 12)
    if rate == HIGH_RATE and lag < _SUBFRAME - 2:  # half the taps make room for a flag
        row = (gains & 2047) // _GAIN_LEVELS
        return lag, row if row < tables.FEW_TAPS else -1, (gains & 2047) % _GAIN_LEVELS, gains > 2047
    row = tables.FEW_TAPS + gains // _GAIN_LEVELS
    return lag, row if row < len(tables.PITCH_TAPS) else -1, gains % _GAIN_LEVELS, False


@subroutine
def is_valid(frame: Octets | bytes, rate: int) -> bool:
    """A code that no encoder sends marks a frame as lost."""
    for subframe in range(4):
        lag, row, _, _ = _pitch(frame, rate, subframe)
        if lag >= _SHORTEST_LAG + _LAG_CODES or row < 0:
            return False
    return True


@subroutine
def _advance_spectrum(state: State, frame: Octets, is_sent: bool) -> None:
    lsf, lsp = state["lsf"], state["lsp"]
    if is_sent:
        for i in range(LPC_ORDER):
            row = _field(frame, _LSF_AT + 16 - 8 * min(i // 3, 2), 8)
            lsf[i] = _LSF_MEMORY * (lsf[i] - tables.LSF_MEAN[i]) + tables.LSF_MEAN[i]
            lsf[i] += tables.LSF_ROWS[row, i] * tables.LSF_UNIT
        celp.space_out(lsf, _LEAST_GAP)
    for i in range(LPC_ORDER):
        lsp[0, i], lsp[1, i] = lsp[1, i], math.cos(lsf[i])


@subroutine
def _excite(state: State, frame: Octets, rate: int, subframe: int) -> None:
    pair_lag, row, level, repeats = _pitch(frame, rate, subframe)
    lag = pair_lag + (_field(frame, _LAGS_AT + 7 + 9 * (subframe >> 1), 2) - 1 if subframe & 1 else 0)
    state["lag"] = lag
    pulses, grid = state["pulses"], _field(frame, _GRIDS_AT + subframe, 1)
    for n in range(_SUBFRAME):
        pulses[n] = 0.0
    if rate == HIGH_RATE:
        _free_pulses(frame, subframe, pulses[grid:])
        celp.sharpen(pulses, pair_lag, 1.0 if repeats else 0.0)
    else:
        for track in range(4):
            at = 8 * _field(frame, _PULSES_AT + 12 * subframe + 3 * track, 3) + 2 * track + grid
            if at < _SUBFRAME:
                pulses[at] = 2.0 * _field(frame, _PULSES_AT + 48 + 4 * subframe + track, 1) - 1
        echo = lag + tables.SHARPENING_OFFSETS[row - tables.FEW_TAPS]
        if echo < _SUBFRAME - 2:
            celp.sharpen(pulses, echo, tables.SHARPENING_GAINS[row - tables.FEW_TAPS])

    excitation, periodic, start = state["excitation"], state["periodic"], HISTORY + subframe * _SUBFRAME
    for n in range(len(periodic)):
        periodic[n] = excitation[start - lag - 2 + n] if n < lag + 2 else periodic[n - lag]
    for n in range(_SUBFRAME):
        value = tables.PULSE_GAINS[level] * pulses[n]
        for i in range(5):
            value += tables.PITCH_TAPS[row, i] * periodic[n + i]
        excitation[start + n] = celp.to_sample(value)


@subroutine
def _free_pulses(frame: Octets, subframe: int, pulses: Doubles) -> None:
    """Six or five of 30 places, sent as the rank of that choice. The four ranks' top bits share a field."""
    odd, pair = subframe & 1, subframe >> 1
    tops = _field(frame, _PULSES_AT + 1, 13)
    tops = tops % 90 if pair else tops // 90
    rank = (tops % 9 if odd else tops // 9) << (16 - 2 * odd)
    rank += _field(frame, _PULSES_AT + 14 + 30 * pair + 16 * odd, 16 - 2 * odd)
    left = 6 - odd
    signs = _field(frame, _PULSES_AT + 74 + 11 * pair + 6 * odd, left)
    for place in range(30 if rank < tables.CHOICES[30, left] else 0):
        with_it = tables.CHOICES[29 - place, left - 1]
        if rank >= with_it:
            rank -= with_it
        else:
            left -= 1
            pulses[2 * place] = 1.0 - 2 * (signs >> left & 1)
            if not left:
                return
