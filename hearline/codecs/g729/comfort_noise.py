"""Annex B: the noise that fills a pause (B.4.4, B.4.5).

The encoder runs the same generator, and the first speech after a pause is predicted from its output. So
the random numbers are spent as the conformance vectors require; the Annex's text leaves that open.
"""

import math

import numpy as np

from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.framed import State, bits
from hearline.codecs.g729.excitation import pitch_excitation, place_pulses
from hearline.codecs.g729.spectrum import noise_spectrum
from hearline.codecs.g729.state import FRAME, HISTORY, LEAST_SHARPENING, SUBFRAME, next_random, to_sample
from hearline.codecs.g729.tables import SID_GAINS
from hearline.compiled import Octets, subroutine

_GAUSSIAN_SHARE = 0.5  # of the amplitude
_GREATEST_PULSE_GAIN = 5000.0

# A pause with no SID frame takes its level from the last speech. That suits a lost SID, but a client that
# just stops sending would leave a loud noise that never ends. So a guessed level fades.
_GUESS_HOLDS_FRAMES = 20
_GUESS_FADE = 0.5


@subroutine
def begin_noise_frame(state: State, sid: Octets) -> None:
    """Set the frame's spectrum and level. `sid` is empty if nothing came."""
    if len(sid):
        noise_spectrum(state, bits(sid, 0, 10))
        state["sid_gain"] = SID_GAINS[bits(sid, 10, 5)]
        state["frames_without_sid"] = 0
    elif state["speaking"]:
        # Twice the mean power of the last good frame, as the vectors show.
        state["sid_gain"] = _nearest_sid_gain(2 * state["speech_energy"] / FRAME)
        state["frames_without_sid"] = 1
    elif state["frames_without_sid"]:
        state["frames_without_sid"] += 1
        if state["frames_without_sid"] > _GUESS_HOLDS_FRAMES:
            state["sid_gain"] = state["noise_gain"] = np.floor(8 * _GUESS_FADE * state["noise_gain"]) / 8
    if state["speaking"]:
        state["noise_gain"] = state["sid_gain"]
    else:  # B.19, in the eighths that the encoder keeps
        state["noise_gain"] = (to_sample(7 * state["noise_gain"]) + to_sample(state["sid_gain"])) / 8
    for i in range(LPC_ORDER):
        state["lsp"][i] = state["noise_lsp"][i]
    state["sharpening"] = LEAST_SHARPENING
    state["speaking"] = False


@subroutine
def noise_excitation(state: State, subframe: int) -> None:
    """Gaussian noise and a random pitch vector, with four pulses that make up the energy wanted."""
    now, gaussian = state["excitation"][HISTORY + subframe * SUBFRAME :], state["gaussian"]
    if state["noise_gain"] == 0:
        for n in range(SUBFRAME):
            now[n] = 0.0
        return
    first = next_random(state["noise_seed"])
    second = next_random(first)
    third = state["noise_seed"] = next_random(second)
    fraction = (first & 3) - 1 if first & 3 < 3 else 0
    pitch_excitation(state, subframe, 3 * (40 + (first >> 2 & 63)) + fraction)
    positions = first >> 8 & 7 | (first >> 12 & 7) << 3 | (second & 7) << 6 | (second >> 4 & 15) << 9
    signs = first >> 11 & 1 | (first >> 15) << 1 | (second >> 3 & 1) << 2 | (second >> 8 & 1) << 3
    place_pulses(state, positions, signs)
    _draw_gaussian(state)

    pitch_gain = (third & 0x1FFF) / 16384
    for n in range(SUBFRAME):
        now[n] = to_sample(pitch_gain * now[n]) + gaussian[n]
    pulse_gain = _pulse_gain(state, subframe)
    if math.isnan(pulse_gain):  # too loud already: the Gaussian part alone always leaves room
        for n in range(SUBFRAME):
            now[n] = gaussian[n]
        pulse_gain = _pulse_gain(state, subframe)
    pulse_gain = 0.0 if math.isnan(pulse_gain) else pulse_gain
    for n in range(SUBFRAME):
        now[n] = to_sample(now[n] + pulse_gain * state["pulses"][n])


@subroutine
def _draw_gaussian(state: State) -> None:
    gaussian, seed, energy = state["gaussian"], state["noise_seed"], 1.0
    for n in range(SUBFRAME):
        total = 0
        for _ in range(12):
            seed = next_random(seed)
            total += (seed ^ 0x8000) - 0x8000
        gaussian[n] = total >> 7
        energy += gaussian[n] * gaussian[n]
    state["noise_seed"] = seed
    scale = _GAUSSIAN_SHARE * state["noise_gain"] * math.sqrt(SUBFRAME / energy)
    for n in range(SUBFRAME):
        gaussian[n] = to_sample(scale * gaussian[n])


@subroutine
def _pulse_gain(state: State, subframe: int) -> float:
    """The smaller root of equation B.21, or NaN if it has none."""
    now = state["excitation"][HISTORY + subframe * SUBFRAME :]
    energy = overlap = 0.0
    for n in range(SUBFRAME):
        energy += now[n] * now[n]
        overlap += now[n] * state["pulses"][n]
    discriminant = overlap * overlap + 4 * (SUBFRAME * state["noise_gain"] ** 2 - energy)
    if discriminant < 0:
        return math.nan
    root = math.sqrt(discriminant)
    gain: float = np.floor(((root if overlap >= 0 else -root) - overlap) / 4 + 0.5)
    return min(max(gain, -_GREATEST_PULSE_GAIN), _GREATEST_PULSE_GAIN)


@subroutine
def _nearest_sid_gain(power: float) -> float:
    index = 0
    while index < len(SID_GAINS) - 1 and power > SID_GAINS[index] * SID_GAINS[index + 1]:
        index += 1
    gain: float = SID_GAINS[index]
    return gain
