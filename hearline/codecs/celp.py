"""Parts of a kernel that AMR and G.723.1 share. LSFs are in radians, and LSPs are their cosines."""

import math

from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.framed import State
from hearline.compiled import Doubles, subroutine

HISTORY = 160  # samples of past excitation: the longest lag, and the reach of its interpolation

_FIRST_FADE, _LATER_FADE = 0.999, 0.995  # for each sample: 1.4 dB and 7 dB in 20 ms
_FADE_AFTER = 240
_UNIT_NOISE = math.sqrt(3) / 32768


@subroutine
def space_out(lsf: Doubles, gap: float) -> None:
    """Keeps the LSFs in order and `gap` apart, which makes the filter stable."""
    least = gap
    for i in range(LPC_ORDER):
        lsf[i] = min(max(lsf[i], least), math.pi - (LPC_ORDER - i) * gap)
        least = lsf[i] + gap


@subroutine
def predictor_between(first: Doubles, second: Doubles, share: float, state: State) -> None:
    """Sets state["lpc"] to the A(z) of the LSPs that lie `share` of the way from `first` to `second`."""
    halves, lpc = state["halves"], state["lpc"]
    for side in range(2):
        half = halves[side]
        for i in range(LPC_ORDER + 1):
            half[i] = 0.0
        half[0], half[1] = 0.5, 0.5 - side
        for root in range(side, LPC_ORDER, 2):
            middle = -2 * (first[root] + share * (second[root] - first[root]))
            for i in range(LPC_ORDER, 1, -1):
                half[i] += middle * half[i - 1] + half[i - 2]
            half[1] += middle * half[0]
    for i in range(LPC_ORDER + 1):
        lpc[i] = halves[0, i] + halves[1, i]


@subroutine
def to_sample(value: float) -> float:
    return float(math.floor(min(max(value, -32768.0), 32767.0) + 0.5))


@subroutine
def sharpen(pulses: Doubles, lag: int, gain: float) -> None:
    """Repeats the pulses at the pitch, where that is shorter than the subframe."""
    for n in range(lag, len(pulses)):
        pulses[n] += gain * pulses[n - lag]


@subroutine
def next_frame(excitation: Doubles) -> None:
    for n in range(HISTORY):
        excitation[n] = excitation[len(excitation) - HISTORY + n]


@subroutine
def repeat_and_fade(excitation: Doubles, lag: int, already: int) -> None:
    """A frame in place of a lost one, `already` samples into the gap."""
    period = HISTORY // lag * lag  # several periods, so that a hiss does not become a buzz
    gain = math.exp(period * math.log(_FIRST_FADE if already < _FADE_AFTER else _LATER_FADE))
    for n in range(HISTORY, len(excitation)):
        excitation[n] = int(gain * excitation[n - period])


@subroutine
def fill_with_noise(excitation: Doubles, rms: float, state: State) -> None:
    seed = state["seed"]
    for n in range(HISTORY, len(excitation)):
        seed = (seed * 1664525 + 1013904223) & 0xFFFFFFFF
        excitation[n] = min(max(((seed >> 16) - 32767.5) * _UNIT_NOISE * rms, -32768.0), 32767.0)
    state["seed"] = seed
