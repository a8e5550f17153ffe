"""The noise gate: keeps a line's steady noise, or its silence, from the network.

Inputs whose smoothed spectra stay near their mean make a run. The gate closes once a run has outlasted the
network's look-ahead, so that all before it has been scored, and opens at the first input that leaves the run.
The network is then first given the last inputs that it missed, so it hears the line with a pause cut short.
Rows lag the inputs by that same look-ahead, so a weak sound just before the opening is still scored.

The gate sees only the inputs, one by one, so it does the same however the audio was cut.
"""

import numpy as np

from hearline.compiled import Floats, Longs, flat_kernel, flat_subroutine
from hearline.recognizer.bundle import ModelError, Timing
from hearline.recognizer.hybrid.fused.instructions import copy_into

SKIPPED = -1
_COEFFICIENTS = 10
"""Of the cepstra. Higher ones are mostly chance."""
_STEADY, _MOST_EXCESS = 8.0, 10.0
"""The squared distance within which noise mostly stays, and how much beyond it may add up (a CUSUM test).
A rise of 2 dB in all bands is at the first, and so is 4 dB in a quarter of them."""
_HANGOVER = 6
"""Rows that are scored after a run has begun, since a word may fade out below the noise."""
_HELD_SOUND = 33
"""A run above the line's noise may be a held vowel. After so many inputs it is the line's new noise."""
_NEAR_NOISE = 8.0
"""In the first coefficient: 6 dB."""
_SHORTEST_NOISE, _MEMORY = 4, 32
# A call's state is a row of these, after the run's mean, and then a row for each missed input that is kept.
_RUN, _EXCESS, _NOISE, _MISSED, _SPECTRUM = range(_COEFFICIENTS, _COEFFICIENTS + 5)


@flat_subroutine
def _is_noise(state: Floats, spectrum: Floats, shortest: int) -> bool:
    distance = 0.0
    for k in range(_COEFFICIENTS):
        distance += (spectrum[k] - state[k]) ** 2
    # The mean of a short run is itself unsure.
    excess = max(state[_EXCESS] + distance / (1 + 1 / state[_RUN]) - _STEADY, 0.0)
    run, excess = (state[_RUN] + 1, excess) if excess < _MOST_EXCESS else (1.0, 0.0)
    state[_RUN], state[_EXCESS] = run, excess
    for k in range(_COEFFICIENTS):
        state[k] += (spectrum[k] - state[k]) / min(run, _MEMORY)
    if run > _HELD_SOUND or (run >= _SHORTEST_NOISE and state[0] < state[_NOISE]):
        state[_NOISE] = state[0]
    return bool(run > shortest and state[0] < state[_NOISE] + _NEAR_NOISE)


@flat_kernel
def select(
    inputs: Floats, stack: int, stride: int, shortest: int, gate: Floats, passed: Floats, count: int,
    places: Longs,
) -> int:  # fmt: skip
    """Puts what the network must hear after the first `count` rows of `passed`, and gives their new count.

    `places` gets each input's place there, or SKIPPED. `gate` is the call's state.
    """
    state, missed, width, kept = gate[0], gate[1:], inputs.shape[1] // stack, len(gate) - 1
    spectrum = state[_SPECTRUM:]
    for row in range(len(inputs)):
        for k in range(_COEFFICIENTS):
            spectrum[k] = 0
            for frame in range(max(stack - stride, 0), stack):
                spectrum[k] += inputs[row, frame * width + k] / min(stride, stack)
        behind = int(state[_MISSED])
        if _is_noise(state, spectrum, shortest):
            places[row] = SKIPPED
            if kept:
                copy_into(missed[behind % kept], inputs[row])
                state[_MISSED] = behind + 1 if behind + 1 < 2 * kept else kept
            continue
        for at in range(max(behind - kept, 0), behind):
            copy_into(passed[count], missed[at % kept])
            count += 1
        copy_into(passed[count], inputs[row])
        state[_MISSED], places[row], count = 0, count, count + 1
    return count


def is_closed(gate: Floats) -> bool:
    return gate.item(_MISSED) > 0


def shortest_run(timing: Timing) -> int:
    """Of noise, before the gate closes."""
    return timing.look_ahead + _HANGOVER


def idle_gate(timing: Timing, silence: Floats) -> Floats:
    """`silence` is one frame of an idle line, which is what a call is taken to have had so far."""
    gate = np.zeros((1 + timing.look_ahead, timing.stack * len(silence)), np.float32)
    if len(silence) < _COEFFICIENTS or gate.shape[1] < _SPECTRUM + _COEFFICIENTS:
        raise ModelError(f"the network's inputs are too few for the noise gate: {gate.shape[1]}")
    gate[0, :_COEFFICIENTS] = silence[:_COEFFICIENTS]
    gate[0, _RUN], gate[0, _NOISE] = shortest_run(timing), np.inf
    return gate
