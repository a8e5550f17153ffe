"""The excitation of a speech subframe, received or erased (4.1.2 to 4.1.5, 4.4.2 to 4.4.4)."""

import math

import numpy as np

from hearline.codecs.framed import State, bits
from hearline.codecs.g729.state import (
    HISTORY,
    LEAST_GAIN_ERROR,
    LEAST_SHARPENING,
    LONGEST_LAG,
    MOST_SHARPENING,
    SHORTEST_LAG,
    SUBFRAME,
    next_random,
    to_sample,
)
from hearline.codecs.g729.tables import GAIN_PREDICTOR, GAINS_A, GAINS_B, PITCH_FILTERS
from hearline.compiled import Doubles, Octets, subroutine

# Where fields start in a frame (Table 8). The pulses are followed by their signs and the two gain indices.
_FIRST_LAG_AT, _SECOND_LAG_AT = 18, 51
_PULSES_AT = (27, 56)

_NEAR_FULL_SCALE = 16384
_MEAN_ENERGY = 30.0  # dB

# The excitation feeds back into itself, and the encoder steers its own fixed-point copy of it. So gains and
# pulses are cut to the precision that they have there; exact values would drift away from what was meant.
_PULSES = (-1.0, 8191 / 8192)
_NEPERS_PER_DB = math.log(2) * 5439 / 32768
_EXACT_CORRECTIONS = GAINS_A[:, 1:] + GAINS_B[:, 1]
_CORRECTIONS = np.floor(_EXACT_CORRECTIONS * 4096) / 4096
_CORRECTIONS_DB = np.floor(np.floor(np.log2(_EXACT_CORRECTIONS) * 8192 - 1) * 24660 / 32768) / 1024


@subroutine
def received_excitation(state: State, frame: Octets, subframe: int) -> None:
    at = _PULSES_AT[subframe]
    pitch_excitation(state, subframe, _received_delay(state, frame, subframe))
    place_pulses(state, bits(frame, at, 13), bits(frame, at + 13, 4))
    _sharpen(state)
    _received_gains(state, bits(frame, at + 17, 3), bits(frame, at + 20, 4))
    _mix(state, subframe)


@subroutine
def erased_excitation(state: State, subframe: int) -> None:
    pitch_excitation(state, subframe, _spare_delay(state))
    positions = next_random(state["erasure_seed"])
    state["erasure_seed"] = next_random(positions)
    place_pulses(state, positions & 0x1FFF, state["erasure_seed"] & 15)
    _sharpen(state)
    state["pitch_gain"] = np.floor(state["pitch_gain"] * 0.9 * 16384) / 16384
    state["pulse_gain"] = np.floor(state["pulse_gain"] * 32111 / 16384) / 2
    errors = state["gain_errors"]
    _remember_error(state, max((errors[0] + errors[1] + errors[2] + errors[3]) / 4 - 4, LEAST_GAIN_ERROR))
    _mix(state, subframe)


@subroutine
def pitch_excitation(state: State, subframe: int, thirds: int) -> None:
    """Fill the subframe with the excitation of `thirds` thirds of a sample ago (equation 40)."""
    start = HISTORY + subframe * SUBFRAME
    whole = (thirds + 2) // 3
    taps = PITCH_FILTERS[3 * whole - thirds]
    now, past = state["excitation"][start:], state["excitation"][start - whole - 9 :]
    for n in range(SUBFRAME):
        older = newer = 0.0
        for i in range(10):
            older += taps[i] * past[n + i]
            newer += taps[i + 10] * past[n + i + 10]
        total = older + newer
        now[n] = to_sample(total if abs(total) < _NEAR_FULL_SCALE else _saturating_sum(taps, past[n:]))


@subroutine
def _saturating_sum(taps: Doubles, past: Doubles) -> float:
    """The same sum as the encoder forms it: from the middle outwards, and never past 16 bits on the way."""
    total = 0.0
    for step in range(20):
        i = 10 + step // 2 if step % 2 else 9 - step // 2
        total = min(max(total + taps[i] * past[i], -32768.0), 32768.0)
    return total


@subroutine
def place_pulses(state: State, positions: int, signs: int) -> None:
    """Equations 61 and 62, backwards."""
    pulses = state["pulses"]
    for n in range(SUBFRAME):
        pulses[n] = 0.0
    for track in range(3):
        pulses[5 * (positions >> 3 * track & 7) + track] = _PULSES[signs >> track & 1]
    pulses[5 * (positions >> 10) + 3 + (positions >> 9 & 1)] = _PULSES[signs >> 3]


@subroutine
def _received_delay(state: State, frame: Octets, subframe: int) -> int:
    """The pitch delay in thirds of a sample."""
    if subframe == 0:
        code = bits(frame, _FIRST_LAG_AT, 8)
        ones = bits(frame, _FIRST_LAG_AT + 8, 1)
        for bit in range(2, 8):
            ones += code >> bit & 1
        if ones % 2 == 0:
            return _spare_delay(state)
        thirds = code + 58 if code < 197 else 3 * (code - 112)
    else:
        least = min(max(state["lag"] - 5, SHORTEST_LAG), LONGEST_LAG - 9)
        thirds = 3 * least + bits(frame, _SECOND_LAG_AT, 5) - 2
    state["lag"] = state["spare_lag"] = (thirds + 1) // 3
    return thirds


@subroutine
def _spare_delay(state: State) -> int:
    lag: int = state["spare_lag"]
    state["lag"], state["spare_lag"] = lag, min(lag + 1, LONGEST_LAG)
    return 3 * lag


@subroutine
def _sharpen(state: State) -> None:
    pulses, lag = state["pulses"], state["lag"]
    for n in range(lag, SUBFRAME):
        pulses[n] += np.floor(state["sharpening"] * pulses[n - lag] * 8192) / 8192


@subroutine
def _received_gains(state: State, a: int, b: int) -> None:
    energy = 0.0
    for n in range(SUBFRAME):
        energy += state["pulses"][n] * state["pulses"][n]
    predicted = _MEAN_ENERGY - 10 * math.log10(energy / SUBFRAME)
    for age in range(4):
        predicted += GAIN_PREDICTOR[age] * state["gain_errors"][age]
    gain = _CORRECTIONS[a, b] * math.exp(np.floor(predicted * 256) / 256 * _NEPERS_PER_DB)
    state["pulse_gain"] = min(np.floor(2 * gain), 32767.0) / 2
    state["pitch_gain"] = GAINS_A[a, 0] + GAINS_B[b, 0]
    _remember_error(state, _CORRECTIONS_DB[a, b])


@subroutine
def _remember_error(state: State, error: float) -> None:
    errors = state["gain_errors"]
    errors[0], errors[1], errors[2], errors[3] = error, errors[0], errors[1], errors[2]


@subroutine
def _mix(state: State, subframe: int) -> None:
    now = state["excitation"][HISTORY + subframe * SUBFRAME :]
    pitch_gain, pulse_gain = state["pitch_gain"], state["pulse_gain"]
    for n in range(SUBFRAME):
        now[n] = to_sample(pitch_gain * now[n] + pulse_gain * state["pulses"][n])
    state["sharpening"] = min(max(pitch_gain, LEAST_SHARPENING), MOST_SHARPENING)
