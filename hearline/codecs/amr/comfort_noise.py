"""Pauses (TS 26.092): white noise through the predictor of the last SID frame, or of the last speech."""

import math

from hearline.codecs.amr.spectrum import advance_lsp, read_lsf, set_predictor
from hearline.codecs.amr.state import FRAME, QUIETEST_ERROR_DB
from hearline.codecs.amr.tables import EFR_SID, MR122, SID, SLOTS, SPECTRUM
from hearline.codecs.celp import HISTORY, fill_with_noise
from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.framed import State
from hearline.compiled import subroutine

_ENERGY_PULL = 0.4  # an encoder sends seven frames of the noise before it stops
_PATIENCE = 50  # frames; a sender in a pause updates the noise every eighth
_FADE = 0.7
_HANGOVER, _LONGEST_BURST = 7, 30  # frames


@subroutine
def note_level(state: State) -> None:
    """Call after each frame of speech."""
    energy = 1e-3
    for n in range(HISTORY, HISTORY + FRAME):
        energy += state["excitation"][n] * state["excitation"][n]
    state["recent_energy"] += _ENERGY_PULL * (math.log(energy / FRAME) - state["recent_energy"])


@subroutine
def follows_hangover(state: State, in_pause: bool) -> bool:
    """Call for every frame. After a short burst of speech an encoder stops at once (TS 26.093 annex A)."""
    state["since_analysis"] += 1
    is_due = in_pause and state["since_analysis"] > _LONGEST_BURST
    state["hangover"] = _HANGOVER if not in_pause else -1 if is_due else max(state["hangover"] - 1, -1)
    if state["hangover"] < 0:
        state["since_analysis"] = 0
    return bool(is_due)


@subroutine
def noise_frame(state: State, frame_type: int, is_update: bool, after_hangover: bool) -> None:
    """The first SID frame of a pause only says that it has begun. An update describes the noise."""
    is_sid, lsf, noise_lsf = frame_type in (SID, EFR_SID), state["lsf"][1], state["noise_lsf"]
    if is_update:
        read_lsf(state, SID)
    elif state["speaking"] and after_hangover:
        state["noise_rms"] = math.exp(state["recent_energy"] / 2)
    for i in range(LPC_ORDER):
        if is_update or (state["speaking"] and after_hangover):
            noise_lsf[i] = lsf[i] if is_update else state["mean_lsf"][i]
        lsf[i] = noise_lsf[i]
    advance_lsp(state, False)
    if is_sid:
        gain = _filter_gain(state)
        if is_update:
            index = state["fields"][SPECTRUM * SLOTS + 4]
            octaves = index / 4 - 2.5 - (MR122 - state["mode"]) / 14  # the slower modes' speech is quieter
            state["noise_rms"] = math.exp(octaves * math.log(2)) / gain if index else 0.0
        level = state["noise_rms"] * gain if frame_type == SID else 0.0  # EFR starts again from the quietest
        _reset_as_the_encoder_does(state, math.log(level + 1e-6) / math.log(2))
    elif state["missed"] > _PATIENCE:
        state["noise_rms"] = _FADE * state["noise_rms"] if state["noise_rms"] > 1e-3 else 0.0
    state["speaking"] = False
    fill_with_noise(state["excitation"], state["noise_rms"], state)


@subroutine
def _filter_gain(state: State) -> float:
    """How much 1/A(z) at the frame's end amplifies white noise, by way of its reflection coefficients."""
    set_predictor(state, 8)
    a, unexplained = state["lpc"], 1.0
    for order in range(LPC_ORDER, 0, -1):
        reflection = a[order]
        left = max(1 - reflection * reflection, 1e-6)
        unexplained *= left
        for i in range(1, order // 2 + 1):
            low, high = a[i], a[order - i]
            a[i], a[order - i] = (low - reflection * high) / left, (high - reflection * low) / left
    return 1 / math.sqrt(unexplained)


@subroutine
def _reset_as_the_encoder_does(state: State, octaves: float) -> None:
    state["sharpening"] = 0.0
    for i in range(LPC_ORDER):
        state["residual"][i] = 0.0
    for age in range(4):
        state["gain_errors"][age] = min(max(octaves - 8.8, QUIETEST_ERROR_DB), 0.0)
