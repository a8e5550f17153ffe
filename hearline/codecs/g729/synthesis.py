"""From a subframe's excitation and predictor to PCM: synthesis (4.1.6) and Annex A's post-processing."""

import math

from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.framed import State
from hearline.codecs.g729.state import FRAME, HISTORY, LONGEST_LAG, SUBFRAME, UNIT_LEVEL, to_sample
from hearline.codecs.g729.tables import HIGH_PASS_DENOMINATOR, HIGH_PASS_NUMERATOR
from hearline.compiled import Doubles, Pcm, subroutine

_NUMERATOR_FACTOR, _DENOMINATOR_FACTOR = 0.55, 0.7
_PITCH_FACTOR = 0.5
_TILT_FACTOR = 0.8
_LEVEL_MEMORY, _LEVEL_PULL = 29491, 3276 / 32768  # 0.9 in Q15, and 0.1
_ENERGY_LIMIT = 2.0**34  # the standard's sums go no higher; only clipped audio gets there


@subroutine
def synthesise(state: State, subframe: int, pcm: Pcm) -> None:
    excitation, speech, filtered = state["excitation"], state["speech"], state["filtered"]
    now = excitation[HISTORY + subframe * SUBFRAME :]
    if _all_pole(state["lpc"], now, speech):
        # The standard's way out of an overflow, which only its vectors show: quarter the whole excitation.
        for n in range(HISTORY + FRAME):
            excitation[n] = math.floor(excitation[n] / 4)
        _all_pole(state["lpc"], now, speech)
    _find_residual(state)
    _stress_pitch(state)
    _undo_tilt(state)
    _all_pole(state["denominator"], state["shaped"], filtered)
    _finish(state, pcm)
    for i in range(LPC_ORDER):
        speech[i], filtered[i] = speech[SUBFRAME + i], filtered[SUBFRAME + i]


@subroutine
def _all_pole(a: Doubles, source: Doubles, out: Doubles) -> bool:
    """`source` through 1/A(z), into `out` after its ten samples of memory. True if it overflowed."""
    peak = 0.0
    for n in range(SUBFRAME):
        value = source[n]
        for i in range(LPC_ORDER):  # the newest sample comes last, as it is the last to be ready
            value -= a[LPC_ORDER - i] * out[n + i]
        peak = max(peak, abs(value))
        out[n + LPC_ORDER] = to_sample(value)
    return peak >= 32768


@subroutine
def _find_residual(state: State) -> None:
    """Weight the predictor for the short-term post-filter, and apply the numerator (A.4.2.2)."""
    numerator, residual, speech = state["numerator"], state["residual"], state["speech"]
    above = below = 1.0
    for i in range(LPC_ORDER + 1):
        numerator[i], state["denominator"][i] = state["lpc"][i] * above, state["lpc"][i] * below
        above *= _NUMERATOR_FACTOR
        below *= _DENOMINATOR_FACTOR
    for n in range(LONGEST_LAG):
        residual[n] = residual[n + SUBFRAME]
    for n in range(SUBFRAME):
        value = 0.0
        for i in range(LPC_ORDER + 1):
            value += numerator[LPC_ORDER - i] * speech[n + i]
        residual[LONGEST_LAG + n] = to_sample(value)


@subroutine
def _dot(a: Doubles, b: Doubles) -> float:
    """Over one subframe, in four sums that the processor can run side by side."""
    s0 = s1 = s2 = s3 = 0.0
    for n in range(SUBFRAME // 4):
        s0 += a[4 * n] * b[4 * n]
        s1 += a[4 * n + 1] * b[4 * n + 1]
        s2 += a[4 * n + 2] * b[4 * n + 2]
        s3 += a[4 * n + 3] * b[4 * n + 3]
    return s0 + s1 + s2 + s3


@subroutine
def _stress_pitch(state: State) -> None:
    """The long-term post-filter (A.4.2.1). Comfort noise has no pitch to stress."""
    residual = state["residual"]
    now = past = residual[LONGEST_LAG:]
    weight = 0.0
    if state["speaking"]:
        centre = min(state["lag"], LONGEST_LAG - 3)
        best = 0.0
        for lag in range(centre - 3, centre + 4):
            match = _dot(now, residual[LONGEST_LAG - lag :])
            if match > best:
                best, past = match, residual[LONGEST_LAG - lag :]
        energy = _dot(past, past)
        if best > 0 and best * best >= 0.5 * energy * _dot(now, now):
            weight = _PITCH_FACTOR * min(best / energy, 1.0)
    scale = 1 / (1 + weight)
    for n in range(SUBFRAME):
        state["shaped"][n] = (now[n] + weight * past[n]) * scale


@subroutine
def _undo_tilt(state: State) -> None:
    """A.4.2.3."""
    response, shaped = state["response"], state["shaped"]
    energy = overlap = previous = 0.0
    for n in range(len(response)):
        value = state["numerator"][n] if n <= LPC_ORDER else 0.0
        for i in range(min(n, LPC_ORDER), 0, -1):
            value -= state["denominator"][i] * response[n - i]
        response[n] = value
        energy += value * value
        overlap += value * previous
        previous = value
    tilt = _TILT_FACTOR * max(overlap, 0.0) / energy
    previous = state["tilt_memory"]
    for n in range(SUBFRAME):
        shaped[n], previous = shaped[n] - tilt * previous, shaped[n]
    state["tilt_memory"] = previous


@subroutine
def _finish(state: State, pcm: Pcm) -> None:
    """Restore the level that the speech had before the post-filter (A.4.2.4), then high-pass (4.2.5)."""
    speech, filtered = state["speech"][LPC_ORDER:], state["filtered"][LPC_ORDER:]
    wanted, energy = min(_dot(speech, speech), _ENERGY_LIMIT), min(_dot(filtered, filtered), _ENERGY_LIMIT)
    level = state["level"] if energy else 0
    pull = math.floor(_LEVEL_PULL * math.sqrt(wanted / energy) * UNIT_LEVEL) if energy else 0
    b, a = HIGH_PASS_NUMERATOR, HIGH_PASS_DENOMINATOR
    first, second = state["high_pass"][0], state["high_pass"][1]
    for n in range(SUBFRAME):
        level = min((level * _LEVEL_MEMORY >> 15) + pull, 32767)
        sample = level / UNIT_LEVEL * filtered[n]
        out = b[0] * sample + first
        first = b[1] * sample + second - a[1] * out
        second = b[2] * sample - a[2] * out
        pcm[n] = to_sample(out)
    if abs(first) + abs(second) < 1e-9:  # in silence they would decay into denormals, which are slow
        first = second = 0.0
    state["level"], state["high_pass"][0], state["high_pass"][1] = level, first, second
