"""A subframe's excitation, from its pitch, pulses and gains (6.1)."""

import math

from hearline.codecs.amr import tables
from hearline.codecs.amr.state import SUBFRAME
from hearline.codecs.amr.tables import (
    CORRECTION,
    GAIN,
    LAG,
    MR74,
    MR102,
    MR122,
    MR475,
    MR515,
    MR795,
    PULSES,
    SLOTS,
)
from hearline.codecs.celp import HISTORY, sharpen, to_sample
from hearline.codecs.framed import State
from hearline.compiled import Doubles, Longs, subroutine

_LONGEST_LAG = 143
_MOST_SHARPENING = 0.7945
# After a gap the gain predictor is refilled from both sides of it, as in g729/recovery.py.
_GAIN_BEFORE, _GAIN_AFTER = 0.4, 0.5


@subroutine
def read_gains(state: State, after_gap: bool) -> None:
    mode, fields, gains, errors = state["mode"], state["fields"], state["gains"], state["gain_errors"]
    for subframe in range(4):
        row = subframe * SLOTS
        if mode in (MR795, MR122):
            gains[subframe, 0] = tables.PITCH_GAINS[fields[row + GAIN]]
            gains[subframe, 1] = tables.CORRECTIONS[fields[row + CORRECTION]]
        else:
            index = fields[row + GAIN]
            if mode == MR475:  # one index serves two subframes
                index = 2 * fields[(subframe & 2) * SLOTS + GAIN] + (subframe & 1)
            for column in range(2):
                gains[subframe, column] = tables.JOINT_GAINS[tables.FIRST_JOINT_GAIN[mode] + index, column]
    if after_gap:
        guess = 0.0
        for age in range(4):
            guess += (_GAIN_BEFORE * errors[age] + _GAIN_AFTER * 20 * math.log10(gains[age, 1])) / 4
        for age in range(4):
            errors[age] = guess


@subroutine
def excite(state: State, subframe: int) -> None:
    mode, fields, pulses = state["mode"], state["fields"][subframe * SLOTS :], state["pulses"]
    excitation, start = state["excitation"], HISTORY + subframe * SUBFRAME
    sixths = _lag(mode, subframe, fields[LAG], state["lag"])
    state["last_lag"], state["lag"] = state["lag"], (sixths + 2) // 6
    whole = (sixths + 5) // 6
    taps = tables.PITCH_FILTERS[6 * whole - sixths]
    for n in range(start, start + SUBFRAME):
        past, value = excitation[n - whole - 9 :], 0.0
        for i in range(20):
            value += taps[i] * past[i]
        excitation[n] = state["pitch_part"][n - start] = to_sample(value)

    for n in range(SUBFRAME):
        pulses[n] = 0.0
    if mode >= MR102:
        _paired_pulses(mode, fields[PULSES:], state["places"], pulses)
    else:
        _single_pulses(mode, subframe, fields[PULSES], fields[PULSES + 1], pulses)
    pitch_gain = state["gains"][subframe, 0]
    sharpen(pulses, state["lag"], min(pitch_gain, 1.0) if mode == MR122 else state["sharpening"])
    if mode != MR475 or subframe & 1:
        state["sharpening"] = min(pitch_gain, _MOST_SHARPENING)

    state["pulse_gain"] = _pulse_gain(mode, state["gains"][subframe, 1], pulses, state["gain_errors"])
    for n in range(SUBFRAME):
        excitation[start + n] = to_sample(
            pitch_gain * excitation[start + n] + state["pulse_gain"] * pulses[n]
        )


@subroutine
def _lag(mode: int, subframe: int, index: int, last: int) -> int:
    """In sixths of a sample."""
    if subframe == 0 or (subframe == 2 and mode > MR515):
        return int(tables.ABSOLUTE_LAGS_122[index] if mode == MR122 else tables.ABSOLUTE_LAGS[index])
    reach = 10 if mode == MR795 else 5
    first = min(max(last - reach, 18 if mode == MR122 else 20), _LONGEST_LAG + 1 - 2 * reach)
    return int(6 * first + tables.RELATIVE_LAGS[mode, index])


@subroutine
def _single_pulses(mode: int, subframe: int, index: int, signs: int, pulses: Doubles) -> None:
    for pulse in range(4):
        rule = tables.PULSE_RULES[mode, subframe, pulse]
        if rule[0] >= 0:
            place = index >> rule[0] & 7
            place = tables.FROM_GRAY[place] if mode >= MR74 else place
            pulses[5 * place + rule[2 + (index >> rule[1] & 3)]] = 2.0 * (signs >> pulse & 1) - 1


@subroutine
def _paired_pulses(mode: int, fields: Longs, places: Longs, pulses: Doubles) -> None:
    """Two pulses on each track, with one sign: the second has the other sign if it comes earlier."""
    tracks = 5 if mode == MR122 else 4
    if mode == MR122:
        for pulse in range(10):
            places[2 * (pulse % 5) + pulse // 5] = tables.FROM_GRAY[fields[pulse] & 7]
    else:
        places[0], places[1] = tables.TRIPLES_102[fields[4], 0], tables.TRIPLES_102[fields[4], 1]
        places[2], places[3] = tables.TRIPLES_102[fields[4], 2], tables.TRIPLES_102[fields[5], 2]
        places[4], places[5] = tables.TRIPLES_102[fields[5], 0], tables.TRIPLES_102[fields[5], 1]
        places[6], places[7] = tables.PAIRS_102[fields[6], 0], tables.PAIRS_102[fields[6], 1]
    for track in range(tracks):
        sign = 1.0 - 2 * (fields[track] >> 3 if mode == MR122 else fields[track])
        first, second = places[2 * track], places[2 * track + 1]
        pulses[tracks * first + track] += sign
        pulses[tracks * second + track] += -sign if second < first else sign


@subroutine
def _pulse_gain(mode: int, correction: float, pulses: Doubles, errors: Doubles) -> float:
    """5.8.2: the level in decibels is predicted from the last four corrections."""
    decibels, energy = tables.MEAN_ENERGIES_DB[mode], 1e-3
    for age in range(4):
        decibels += tables.GAIN_PREDICTORS[mode, age] * errors[age]
    for age in range(3, 0, -1):
        errors[age] = errors[age - 1]
    errors[0] = 20 * math.log10(correction)
    for n in range(SUBFRAME):
        energy += pulses[n] * pulses[n]
    gain = correction * math.exp(decibels * (math.log(10) / 20)) * math.sqrt(SUBFRAME / energy)
    return math.floor(2 * min(gain, 16383.0)) / 2  # the encoder chose its gains with this rounding
