"""Runs the acoustic network over many calls at once, and turns its posteriors into search scores."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnxruntime

from hearline.compiled import Floats, Longs, Octets, vector_kernel, vector_subroutine
from hearline.recognizer.bundle import NETWORK_FILE, ModelError, ModelSettings
from hearline.recognizer.hybrid.fused.layers import read_layers
from hearline.recognizer.hybrid.fused.network import FusedNetwork
from hearline.recognizer.hybrid.fused.panels import IS_SUPPORTED
from hearline.recognizer.hybrid.gate import Gate, is_closed
from hearline.recognizer.pronunciation import PHONES
from hearline.recognizer.topology import (
    EDGE_LEFT_COLUMN,
    EDGE_RIGHT_COLUMN,
    GARBAGE_COLUMN,
    HESITATION_COLUMN,
    HESITATION_END_COLUMN,
    LEFT_COLUMN,
    ONSET_COLUMN,
    OUTPUT_COUNT,
    RIGHT_COLUMN,
    SCORE_COUNT,
    SILENCE_STATE,
    STATES_PER_PHONE,
    ZERO_COLUMN,
)

_GARBAGE_PAUSE_PENALTY = 0.1
_UH, _M, _N = (PHONES.index(phone) * STATES_PER_PHONE for phone in ("AH", "M", "N"))
# For each frame of "um", in place of what a word's phones pay for their neighbours.
_UH_PENALTY, _M_PENALTY, _N_PENALTY = 1.0, 0.3, 1.3
_POOR_FIT, _POOR_FIT_WEIGHT = -2.5, 3.0
_ROUNDING = 0.01
"""Of the outputs' spread. Two int8 networks that round differently stay this close, on average."""


class NetworkState(NamedTuple):
    """What the convolutions remember of one call, so that no frame is computed twice."""

    history: Octets
    delayed: Floats

    def copy(self) -> "NetworkState":
        return NetworkState(self.history.copy(), self.delayed.copy())


class CallState(NamedTuple):
    network: NetworkState
    gate: Floats


def silent_frame(settings: ModelSettings, silence: Floats) -> Floats:
    """The cepstra of an idle line, as this network takes a frame."""
    return np.append(silence, np.float32(0)) if settings.hears_loss else silence


@vector_subroutine
def _less_best(outputs: Floats, priors: Floats, weight: float, scores: Floats) -> float:
    """Fills in one head's scores, and gives what was taken from them all."""
    best = (outputs[0] - priors[0]) * np.float32(weight)
    for i in range(len(scores)):
        scores[i] = (outputs[i] - priors[i]) * np.float32(weight)
        best = max(best, scores[i])
    for i in range(len(scores)):
        scores[i] -= best
    return float(best)


@vector_subroutine
def _as_hesitation(row: Floats, phone: int) -> float:
    """A poor fit counts more. Or "um" would stand in for words, and keep hopeless paths in the beam."""
    best = max(row[phone], row[phone + 1], row[phone + 2])
    return float(best + _POOR_FIT_WEIGHT * min(best - _POOR_FIT, 0))


@vector_kernel
def _score(
    outputs: Floats, priors: Floats, context_weight: float, edge_share: float, garbage: float, scores: Floats
) -> None:
    for frame in range(len(outputs)):
        heads, row = outputs[frame], scores[frame]
        _less_best(heads, priors, 1.0, row[:LEFT_COLUMN])
        for start, end, edge in (
            (LEFT_COLUMN, RIGHT_COLUMN, EDGE_LEFT_COLUMN),
            (RIGHT_COLUMN, ONSET_COLUMN, EDGE_RIGHT_COLUMN),
        ):
            row[edge] = (edge_share - 1) * _less_best(
                heads[start:], priors[start:], context_weight, row[start:end]
            )
        row[GARBAGE_COLUMN] = max(row[SILENCE_STATE] - _GARBAGE_PAUSE_PENALTY, -garbage)
        row[ZERO_COLUMN] = 0
        vowel = row[HESITATION_COLUMN] = _as_hesitation(row, _UH) - _UH_PENALTY
        hum = max(_as_hesitation(row, _M) - _M_PENALTY, _as_hesitation(row, _N) - _N_PENALTY)
        row[HESITATION_END_COLUMN] = max(vowel, hum)


class AcousticModel:
    """Thread-safe."""

    def __init__(self, folder: Path, settings: ModelSettings, silence: Floats, fuse: bool = True) -> None:
        """Without `fuse`, onnxruntime runs the network even where our own kernel could."""
        options = onnxruntime.SessionOptions()
        # Each process has one core.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # The arena would keep the memory of the largest batch there ever was.
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        self._scoring = settings.scoring
        self._priors = (np.array(settings.log_priors) * settings.scoring.prior_scale).astype(np.float32)
        self._fused: FusedNetwork | None = None
        timing, path = settings.timing, folder / NETWORK_FILE
        quiet = np.tile(
            silent_frame(settings, silence), (1, timing.past + timing.look_ahead + 1, timing.stack)
        )
        try:
            model = path.read_bytes()
            self._session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
            _, history, delayed = (port.shape[1:] for port in self._session.get_inputs())
            empty = NetworkState(np.zeros(history, np.uint8), np.zeros(delayed, np.float32))
            outputs, (self.initial_state,) = self.run(quiet, [empty])
        except Exception as error:  # onnxruntime's errors share no other base class
            raise ModelError(f"{path} is not this model's network: {error}") from error
        if outputs.shape[-1] != OUTPUT_COUNT:
            raise ModelError(f"{path} has {outputs.shape[-1]} outputs, not {OUTPUT_COUNT}")
        if fuse and IS_SUPPORTED:
            self._fuse(model, quiet)
        self._gate = Gate(timing, silent_frame(settings, silence))
        self.idle_state = CallState(self.initial_state, self._gate.initial_state)
        self._idle_output = outputs[0, -1:].copy()
        self.hear(quiet[0], [len(quiet[0])], [self.idle_state])  # compiles or loads the kernels

    def _fuse(self, model: bytes, quiet: Floats) -> None:
        probe = quiet + np.random.default_rng(0).random(quiet.shape, np.float32)
        expected, _ = self.run(probe, [self.initial_state])
        try:
            self._fused = FusedNetwork(read_layers(model), *(each.shape for each in self.initial_state))
        except (LookupError, ValueError):
            return
        found, _ = self.run(probe, [self.initial_state])
        if np.abs(found - expected).mean() < _ROUNDING * expected.std():
            del self._session
        else:
            self._fused = None

    def hear(
        self, stacked: Floats, lengths: Sequence[int], states: Sequence[CallState]
    ) -> tuple[Floats, Floats, list[CallState]]:
        """Search scores, onset logits and next states, for the inputs of one call after those of another.

        What the gate keeps from the network is scored as an idle line.
        """
        networks, gates = [each.network for each in states], np.array([each.gate for each in states])
        passed = self._gate.select(stacked, np.array(lengths, np.int64), gates)
        outputs = self._idle_output
        if calls := passed.lengths.nonzero()[0].tolist():
            heard, after = self.run_ragged(
                passed.inputs, passed.lengths[calls].tolist(), [networks[call] for call in calls]
            )
            outputs = np.concatenate([heard, outputs])  # where SKIPPED points
            for call, state in zip(calls, after, strict=True):
                # A view would keep the whole batch's states for as long as this call is silent.
                networks[call] = state.copy() if is_closed(gates[call]) else state
        scores, onsets = self.scores(outputs).take(passed.places, 0), outputs[passed.places, ONSET_COLUMN]
        return scores, onsets, list(map(CallState, networks, gates))

    def run(self, stacked: Floats, states: Sequence[NetworkState]) -> tuple[Floats, list[NetworkState]]:
        """[calls, frames, inputs] to [calls, frames, OUTPUT_COUNT], with each call's next state."""
        calls, frames, inputs = stacked.shape
        outputs, after = self.run_ragged(stacked.reshape(-1, inputs), [frames] * calls, states)
        return outputs.reshape(calls, frames, -1), after

    def run_ragged(
        self, stacked: Floats, lengths: Sequence[int], states: Sequence[NetworkState]
    ) -> tuple[Floats, list[NetworkState]]:
        """As `run`, with the frames of one call after those of another: [frames, inputs]."""
        history, delayed = (np.array(column) for column in zip(*states, strict=True))
        starts = np.array([0, *accumulate(lengths)], np.int64)
        if self._fused:
            outputs = self._fused.run(np.ascontiguousarray(stacked, np.float32), starts, history, delayed)
        else:
            outputs = self._run_by_length(stacked, starts, history, delayed)
        return outputs, list(map(NetworkState, history, delayed))

    def _run_by_length(self, stacked: Floats, starts: Longs, history: Octets, delayed: Floats) -> Floats:
        by_length: defaultdict[int, list[int]] = defaultdict(list)
        for call, length in enumerate(np.diff(starts).tolist()):
            by_length[length].append(call)
        parts, order = [], []
        for length, calls in by_length.items():
            rows = starts[calls, None] + np.arange(length)
            outputs, history[calls], delayed[calls] = self._session.run(
                None, {"stacked": stacked[rows], "history": history[calls], "delayed": delayed[calls]}
            )
            parts.append(outputs.reshape(rows.size, -1))
            order.append(rows.ravel())
        joined: Floats = np.concatenate(parts)[np.argsort(np.concatenate(order))]
        return joined

    def scores(self, outputs: Floats) -> Floats:
        """Scaled likelihoods, less each frame's best: a path's sum is then how badly it fits."""
        scoring, rows = self._scoring, np.ascontiguousarray(outputs).reshape(-1, OUTPUT_COUNT)
        scores = np.empty((len(rows), SCORE_COUNT), np.float32)
        weights = float(scoring.context_weight), float(scoring.edge_share), float(scoring.garbage_penalty)
        _score(rows, self._priors, *weights, scores)
        return scores.reshape(*outputs.shape[:-1], SCORE_COUNT)
