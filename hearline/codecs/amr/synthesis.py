"""From a subframe's excitation to PCM: the enhancements of 6.1, and the post-processing of 6.2.

The gains' smoothing in steady noise is left out. It changes how a pause sounds, and not its level.
"""

import math

from hearline.codecs.amr.state import SUBFRAME
from hearline.codecs.amr.tables import (
    DISPERSIONS,
    HIGH_PASS_DENOMINATOR,
    HIGH_PASS_NUMERATOR,
    MR74,
    MR102,
    MR122,
    MR795,
)
from hearline.codecs.celp import HISTORY, to_sample
from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.framed import State
from hearline.compiled import Doubles, Pcm, subroutine

_STRONG, _NO_DISPERSION = 0, 2  # medium lies between
_WEAK_PITCH, _STRONG_PITCH = 0.6, 0.9
_LONGEST_STRESSED_LAG_102 = 45


@subroutine
def synthesise(state: State, subframe: int, pcm: Pcm) -> None:
    source, speech, filtered = state["source"], state["speech"], state["filtered"]
    for n in range(SUBFRAME):
        source[n] = state["excitation"][HISTORY + subframe * SUBFRAME + n]
    if state["received"]:
        _enhance(state, state["gains"][subframe, 0])
    _resonate(state["lpc"], source, speech)
    _stress_formants(state)
    wanted = math.sqrt(_energy(speech[LPC_ORDER:]) / _energy(filtered[LPC_ORDER:]))
    b, a, memory = HIGH_PASS_NUMERATOR, HIGH_PASS_DENOMINATOR, state["high_pass"]
    for n in range(SUBFRAME):
        state["level"] += 0.1 * (wanted - state["level"])
        inner = state["level"] * filtered[LPC_ORDER + n] - a[1] * memory[0] - a[2] * memory[1]
        pcm[n] = to_sample(b[0] * inner + b[1] * memory[0] + b[2] * memory[1])
        memory[1], memory[0] = memory[0], inner + 1e-9  # the offset keeps silence from slow denormals
    for i in range(LPC_ORDER):
        speech[i], filtered[i] = speech[SUBFRAME + i], filtered[SUBFRAME + i]


@subroutine
def _energy(samples: Doubles) -> float:
    energy = 1e-6
    for sample in samples:
        energy += sample * sample
    return energy


@subroutine
def _resonate(a: Doubles, source: Doubles, out: Doubles) -> None:
    """`source` through 1/A(z), into `out` after its ten samples of memory."""
    for n in range(len(source)):
        value = source[n] + 1e-9
        for i in range(LPC_ORDER):
            value -= a[LPC_ORDER - i] * out[n + i]
        out[LPC_ORDER + n] = min(max(value, -32768.0), 32767.0)


@subroutine
def _enhance(state: State, pitch_gain: float) -> None:
    """Spreads sparse pulses over the subframe, and favours the pitch where it is strong."""
    mode, source, pulses, pitch_part = state["mode"], state["source"], state["pulses"], state["pitch_part"]
    dispersion = _choose_dispersion(state, pitch_gain)
    if dispersion != _NO_DISPERSION and mode != MR74 and mode < MR102:
        response = DISPERSIONS[int(mode == MR795), dispersion]
        for n in range(SUBFRAME):
            source[n] = pitch_gain * pitch_part[n]
        for at in range(SUBFRAME):
            if pulses[at]:
                for n in range(SUBFRAME):
                    source[n] += state["pulse_gain"] * pulses[at] * response[n - at]  # wraps round
    if pitch_gain > 0.5 and (mode != MR102 or state["last_lag"] <= _LONGEST_STRESSED_LAG_102):
        before = _energy(source)
        extra = pitch_gain * min(pitch_gain, 1.0) / (4 if mode == MR122 else 2)
        for n in range(SUBFRAME):
            source[n] += extra * pitch_part[n]
        scale = math.sqrt(before / _energy(source))
        for n in range(SUBFRAME):
            source[n] *= scale


@subroutine
def _choose_dispersion(state: State, pitch_gain: float) -> int:
    past, weak = state["pitch_gains"], int(pitch_gain < _WEAK_PITCH)
    state["onset"] = 2 if state["pulse_gain"] > 2 * state["last_pulse_gain"] else max(state["onset"] - 1, 0)
    for age in range(len(past)):
        weak += past[age] < _WEAK_PITCH
    for age in range(len(past) - 1, 0, -1):
        past[age] = past[age - 1]
    past[0], state["last_pulse_gain"] = pitch_gain, state["pulse_gain"]
    choice = int(pitch_gain > _WEAK_PITCH) + int(pitch_gain >= _STRONG_PITCH)
    if state["onset"]:
        choice = min(choice + 1, _NO_DISPERSION)
    else:
        choice = _STRONG if weak > 2 else min(choice, state["dispersion"] + 1)
    state["dispersion"] = _NO_DISPERSION if state["pulse_gain"] < 5 else choice
    return int(state["dispersion"])


@subroutine
def _stress_formants(state: State) -> None:
    """The post-filter, and a filter that undoes its tilt (6.2.1)."""
    zeros, poles, response = state["weighted"][0], state["weighted"][1], state["response"]
    gentle = state["mode"] >= MR102
    above = below = 1.0
    for i in range(LPC_ORDER + 1):
        zeros[i], poles[i] = above * state["lpc"][i], below * state["lpc"][i]
        above *= 0.7 if gentle else 0.55
        below *= 0.75 if gentle else 0.7
    _resonate(poles, zeros, response)
    overlap = 0.0
    for n in range(LPC_ORDER, len(response) - 1):
        overlap += response[n] * response[n + 1]
    tilt = 0.8 * max(overlap, 0.0) / _energy(response)
    for n in range(SUBFRAME):
        residual = 0.0
        for i in range(LPC_ORDER + 1):
            residual += zeros[LPC_ORDER - i] * state["speech"][n + i]
        state["source"][n] = residual - tilt * state["tilt_memory"]
        state["tilt_memory"] = residual
    _resonate(poles, state["source"], state["filtered"])
