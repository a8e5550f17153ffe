"""The GSM 06.10 decoder, in the standard's 16-bit arithmetic. Section numbers are those of EN 300 961."""

import numpy as np

from hearline.codecs.codec import LPC_ORDER, STEP
from hearline.codecs.framed import IDLE, RECEIVED, State, States, bits, saturate
from hearline.codecs.gsm.frames import FRAME_BYTES, FRAME_SAMPLES, LAR_BITS, SIGNATURE_BITS
from hearline.compiled import Floats, Octets, Pcm, flat_kernel, subroutine

_ORDER = 8
_SUBFRAME = 40
_PULSES = 13
_SHORTEST_LAG, _LONGEST_LAG = 40, 120
_DE_EMPHASIS = 28180
_MUTE_AFTER = 16  # lost frames: the 320 ms of GSM 06.11

# A frame's first 40 samples move from the last frame's filter to its own in three steps (5.2.9.1).
_SEGMENT_STARTS = (0, 13, 27, 40, FRAME_SAMPLES)

_LAR_OFFSET = (0, 0, 2048, -2560, 94, -1792, -341, -1144)
_LAR_SCALE = (13107, 13107, 13107, 13107, 19223, 17476, 31454, 29708)
_LAG_GAINS = (3277, 11469, 21299, 32767)


def _pulse_levels(amplitude: int) -> list[int]:
    """The eight levels of a pulse, for a block amplitude that is coded like a small float (5.2.16)."""
    top = amplitude + 1 if amplitude < 16 else (amplitude % 8 + 9) << (amplitude // 8 - 1)
    exponent = (top - 1).bit_length()
    mantissa = (top << 15 >> exponent) - 1
    shift = 10 - exponent
    scaled = [(mantissa * ((2 * code - 7) << 12) + 16384) >> 15 for code in range(8)]
    return [(level + (1 << shift >> 1)) >> shift for level in scaled]


_PULSE_LEVELS = np.array([_pulse_levels(amplitude) for amplitude in range(64)])

_STATE = np.dtype(
    [
        ("lar", np.int64, _ORDER),
        ("last_lar", np.int64, _ORDER),
        ("reflection", np.int64, _ORDER),
        ("lattice", np.int64, _ORDER + 1),
        ("predictor", np.float64, _ORDER + 1),
        ("de_emphasis", np.int64),
        ("lost", np.int64),  # frames since the last good one
        ("lag", np.int64, 4),
        ("lag_gain", np.int64, 4),
        ("grid", np.int64, 4),
        ("amplitude", np.int64, 4),
        ("pulses", np.int64, (4, _PULSES)),
        ("excitation", np.int64, _LONGEST_LAG + FRAME_SAMPLES),
    ],
    align=True,
)

INITIAL_STATE = np.zeros(1, _STATE)
INITIAL_STATE["lag"] = _SHORTEST_LAG
INITIAL_STATE["lost"] = _MUTE_AFTER

OUTPUT_FILTER = (np.array([2.0]), np.array([1.0, -_DE_EMPHASIS / 32768]))


@flat_kernel
def decode(states: States, kind: int, payload: Octets, pcm: Pcm) -> None:
    state = states[0]
    for frame in range(len(pcm) // FRAME_SAMPLES):
        out = pcm[frame * FRAME_SAMPLES :]
        if _advance(state, kind, payload[frame * FRAME_BYTES :]):
            _synthesise(state, out)
        else:
            for n in range(FRAME_SAMPLES):
                out[n] = 0


@flat_kernel
def read(states: States, kind: int, payload: Octets, lpc: Floats, excitation: Floats) -> None:
    state = states[0]
    for frame in range(len(excitation) // FRAME_SAMPLES):
        audible = _advance(state, kind, payload[frame * FRAME_BYTES :])
        out, made = excitation[frame * FRAME_SAMPLES :], state["excitation"][_LONGEST_LAG:]
        for n in range(FRAME_SAMPLES):
            out[n] = made[n] if audible else 0
        for half in range(FRAME_SAMPLES // STEP):
            # The mean of the decoder's LARs over the first 10 ms is what its third segment uses.
            _interpolate(state, 2 + half)
            _write_predictor(state, lpc[2 * frame + half])


@subroutine
def _advance(state: State, kind: int, frame: Octets) -> bool:
    """Make the next frame's LARs and excitation. False if the frame is silent."""
    for i in range(_ORDER):
        state["last_lar"][i] = state["lar"][i]
    if kind == RECEIVED:
        _unpack(state, frame)
        state["lost"] = 0
    elif kind == IDLE or state["lost"] >= _MUTE_AFTER:
        # The filters keep their memory, as those of a sender that pauses do.
        state["lost"] = _MUTE_AFTER
        return False
    else:
        _substitute(state)
    _excite(state)
    return True


@subroutine
def _unpack(state: State, frame: Octets) -> None:
    at = SIGNATURE_BITS
    for i in range(_ORDER):
        width = LAR_BITS[i]
        code = bits(frame, at, width) - (1 << width - 1)
        state["lar"][i] = 2 * _multiply(_LAR_SCALE[i], (code << 10) - 2 * _LAR_OFFSET[i])
        at += width
    lag = state["lag"][3]
    for subframe in range(4):
        head = bits(frame, at, 11)
        if _SHORTEST_LAG <= head >> 4 <= _LONGEST_LAG:  # otherwise the last one stands (5.3.2)
            lag = head >> 4
        state["lag"][subframe] = lag
        state["lag_gain"][subframe] = head >> 2 & 3
        state["grid"][subframe] = head & 3
        state["amplitude"][subframe] = bits(frame, at + 11, 6)
        at += 17
        for pulse in range(_PULSES):
            state["pulses"][subframe, pulse] = bits(frame, at, 3)
            at += 3


@subroutine
def _substitute(state: State) -> None:
    """Repeat the last frame once, then ever more quietly, after GSM 06.11."""
    state["lost"] += 1
    if state["lost"] > 1:
        for subframe in range(4):
            state["amplitude"][subframe] = max(state["amplitude"][subframe] - 4, 0)
            # A long-term gain of one would hold the level up by itself.
            state["lag_gain"][subframe] = min(state["lag_gain"][subframe], 2)
            # Moving the grid keeps the repeats from buzzing at the frame rate.
            state["grid"][subframe] = (state["grid"][subframe] + state["lost"] + subframe) & 3


@subroutine
def _excite(state: State) -> None:
    """Regular pulses through the long-term predictor (5.3.1, 5.3.2)."""
    excitation = state["excitation"]
    for n in range(_LONGEST_LAG):
        excitation[n] = excitation[n + FRAME_SAMPLES]
    for subframe in range(4):
        start = _LONGEST_LAG + subframe * _SUBFRAME
        now, past = excitation[start:], excitation[start - state["lag"][subframe] :]
        gain = _LAG_GAINS[state["lag_gain"][subframe]]
        for n in range(_SUBFRAME):
            now[n] = _multiply(gain, past[n])
        amplitude, grid = state["amplitude"][subframe], state["grid"][subframe]
        for pulse in range(_PULSES):
            level = _PULSE_LEVELS[amplitude, state["pulses"][subframe, pulse]]
            now[grid + 3 * pulse] = saturate(now[grid + 3 * pulse] + level)


@subroutine
def _interpolate(state: State, segment: int) -> None:
    """The reflection coefficients of one of the frame's four segments (5.2.9)."""
    for i in range(_ORDER):
        last, lar = state["last_lar"][i], state["lar"][i]
        if segment == 0:
            lar = (last >> 2) + (lar >> 2) + (last >> 1)
        elif segment == 1:
            lar = (last >> 1) + (lar >> 1)
        elif segment == 2:
            lar = (last >> 2) + (lar >> 2) + (lar >> 1)
        size = abs(lar)
        size = min(2 * size, size + 11059) if size < 20070 else (size >> 2) + 26112
        state["reflection"][i] = saturate(size) if lar >= 0 else -saturate(size)


@subroutine
def _synthesise(state: State, pcm: Pcm) -> None:
    """The lattice filter, de-emphasis, and scaling to 13 bits in 16 (5.3.4 to 5.3.7)."""
    reflection, lattice, excitation = state["reflection"], state["lattice"], state["excitation"]
    output = state["de_emphasis"]
    for segment in range(4):
        _interpolate(state, segment)
        for n in range(_SEGMENT_STARTS[segment], _SEGMENT_STARTS[segment + 1]):
            sample = excitation[_LONGEST_LAG + n]
            for stage in range(_ORDER):
                i = _ORDER - 1 - stage
                sample = saturate(sample - _multiply(reflection[i], lattice[i]))
                lattice[i + 1] = saturate(lattice[i] + _multiply(reflection[i], sample))
            lattice[0] = sample
            output = saturate(sample + _multiply(output, _DE_EMPHASIS))
            pcm[n] = saturate(2 * output) & ~7
    state["de_emphasis"] = output


@subroutine
def _write_predictor(state: State, lpc: Floats) -> None:
    """A(z) from the reflection coefficients, by the step-up recursion."""
    a = state["predictor"]
    a[0] = 1.0
    for order in range(1, _ORDER + 1):
        k = state["reflection"][order - 1] / 32768
        a[order] = k
        for i in range(1, order // 2 + 1):
            a[i], a[order - i] = a[i] + k * a[order - i], a[order - i] + k * a[i]
    for i in range(LPC_ORDER + 1):
        lpc[i] = a[i] if i <= _ORDER else 0.0


@subroutine
def _multiply(a: int, b: int) -> int:
    """The rounded product of Q15 numbers."""
    return (a * b + 16384) >> 15
