"""The noise gate: keeps a line's steady noise, or its silence, from the network.

Inputs whose smoothed spectra stay near their mean make a run. The gate closes once a run has outlasted the
network's look-ahead, so that all before it has been scored, and opens at the first input that leaves the run.
The network is then first given the last inputs that it missed, so it hears the line with a pause cut short.
Rows lag the inputs by that same look-ahead, so a weak sound just before the opening is still scored.

The gate sees only the inputs, one by one, so it does the same however the audio was cut.
"""

from typing import NamedTuple

import numpy as np

from hearline.compiled import Floats, Longs, flat_kernel, flat_subroutine
from hearline.recognizer.bundle import Timing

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
_RUN, _EXCESS, _NOISE, _MISSED = range(_COEFFICIENTS, _COEFFICIENTS + 4)


class Passed(NamedTuple):
    inputs: Floats
    """For the network, of one call after another."""
    lengths: Longs
    places: Longs
    """Where each input that was offered is among those, or SKIPPED."""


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


@flat_subroutine
def _copy(target: Floats, source: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@flat_kernel
def _select(
    inputs: Floats, offered: Longs, stack: int, stride: int, states: Floats, spectrum: Floats,
    passed: Floats, lengths: Longs, places: Longs,
) -> int:  # fmt: skip
    width, kept, end, count = inputs.shape[1] // stack, states.shape[1] - 1, 0, 0
    for call in range(len(states)):
        state, missed, before = states[call, 0], states[call, 1:], count
        first, end = end, end + offered[call]
        for row in range(first, end):
            for k in range(_COEFFICIENTS):
                spectrum[k] = 0
                for frame in range(max(stack - stride, 0), stack):
                    spectrum[k] += inputs[row, frame * width + k] / min(stride, stack)
            behind = int(state[_MISSED])
            if _is_noise(state, spectrum, kept + _HANGOVER):
                places[row] = SKIPPED
                if kept:
                    _copy(missed[behind % kept], inputs[row])
                    state[_MISSED] = behind + 1 if behind + 1 < 2 * kept else kept
                continue
            for at in range(max(behind - kept, 0), behind):
                _copy(passed[count], missed[at % kept])
                count += 1
            _copy(passed[count], inputs[row])
            state[_MISSED], places[row], count = 0, count, count + 1
        lengths[call] = count - before
    return count


def is_closed(state: Floats) -> bool:
    return bool(state[0, _MISSED])


class Gate:
    def __init__(self, timing: Timing, silence: Floats) -> None:
        """`silence` is one frame of an idle line, which is what a call is taken to have had so far."""
        self._timing = timing
        self.initial_state = np.zeros((1 + timing.look_ahead, timing.stack * len(silence)), np.float32)
        state = self.initial_state[0]
        state[:_COEFFICIENTS] = silence[:_COEFFICIENTS]
        state[_RUN], state[_NOISE] = timing.look_ahead + _HANGOVER, np.inf

    def select(self, inputs: Floats, offered: Longs, states: Floats) -> Passed:
        """Each call offers so many of the inputs. Its state is brought up to date in place."""
        timing = self._timing
        passed = np.empty((len(inputs) + len(states) * timing.look_ahead, inputs.shape[1]), np.float32)
        lengths, places = np.empty(len(states), np.int64), np.empty(len(inputs), np.int64)
        spectrum = np.empty(_COEFFICIENTS, np.float32)
        count = _select(
            inputs, offered, timing.stack, timing.stride, states, spectrum, passed, lengths, places
        )
        return Passed(passed[:count], lengths, places)
