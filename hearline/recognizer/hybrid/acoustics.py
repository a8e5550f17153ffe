"""Runs the acoustic network over many calls at once, and turns its posteriors into search scores."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnxruntime

from hearline.compiled import Floats, Longs, Octets, vector_kernel, vector_subroutine
from hearline.recognizer.bundle import NETWORK_FILE, ModelError, ModelSettings, Timing
from hearline.recognizer.hybrid.fused.layers import read_layers
from hearline.recognizer.hybrid.fused.network import FusedNetwork
from hearline.recognizer.hybrid.fused.panels import IS_SUPPORTED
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


def silent_frame(settings: ModelSettings, silence: Floats) -> Floats:
    """The cepstra of an idle line, as this network takes a frame."""
    return np.append(silence, np.float32(0)) if settings.hears_loss else silence


def stacked(cepstra: Floats, timing: Timing) -> Floats:
    """The network inputs that lie whole within some contiguous frames. The rows overlap in memory."""
    count = max((len(cepstra) - timing.stack) // timing.stride + 1, 0)
    width, size = cepstra.shape[1], cepstra.itemsize
    return np.ndarray(
        (count, timing.stack * width), np.float32, cepstra, 0, (timing.stride * width * size, size)
    )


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
            if (count := self._session.get_outputs()[0].shape[-1]) != OUTPUT_COUNT:
                raise ValueError(f"it has {count} outputs, not {OUTPUT_COUNT}")
            outputs, (self.initial_state,) = self.run(quiet, [empty])
        except Exception as error:  # onnxruntime's errors share no other base class
            raise ModelError(f"{path} is not this model's network: {error}") from error
        if fuse and IS_SUPPORTED:
            self._fuse(model, quiet)
        self._idle_output = outputs[0, -1].copy()
        self.scores(outputs)  # compiles or loads the kernel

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
        self, stacked: Floats, starts: Longs, addresses: Longs, states: Iterable[NetworkState]
    ) -> tuple[Floats, Floats]:
        """Search scores and onset logits, for the inputs of one call after those of another.

        A last row has those of an idle line. Each call's state is given both ways, and is brought up to date.
        """
        outputs = np.empty((len(stacked) + 1, OUTPUT_COUNT), np.float32)
        outputs[-1] = self._idle_output
        if len(stacked):
            self._advance(stacked, starts, addresses, states, outputs[:-1])
        return self.scores(outputs), outputs[:, ONSET_COLUMN].copy()

    def run(self, stacked: Floats, states: Sequence[NetworkState]) -> tuple[Floats, list[NetworkState]]:
        """[calls, frames, inputs] to [calls, frames, OUTPUT_COUNT], with each call's next state."""
        calls, frames, inputs = stacked.shape
        outputs, after = self.run_ragged(stacked.reshape(-1, inputs), [frames] * calls, states)
        return outputs.reshape(calls, frames, -1), after

    def run_ragged(
        self, stacked: Floats, lengths: Sequence[int], states: Sequence[NetworkState]
    ) -> tuple[Floats, list[NetworkState]]:
        """As `run`, with the frames of one call after those of another: [frames, inputs]."""
        after, starts = [each.copy() for each in states], np.array([0, *accumulate(lengths)], np.int64)
        addresses = np.array([[part.ctypes.data for part in each] for each in after], np.int64)
        outputs = np.empty((len(stacked), OUTPUT_COUNT), np.float32)
        self._advance(np.ascontiguousarray(stacked, np.float32), starts, addresses, after, outputs)
        return outputs, after

    def _advance(
        self,
        stacked: Floats,
        starts: Longs,
        addresses: Longs,
        states: Iterable[NetworkState],
        outputs: Floats,
    ) -> None:
        if self._fused:
            self._fused.run(stacked, starts, addresses, outputs)
            return
        by_length: defaultdict[int, dict[int, NetworkState]] = defaultdict(dict)
        for (start, end), state in zip(pairwise(starts.tolist()), states, strict=True):
            if end > start:
                by_length[end - start][start] = state
        for length, calls in by_length.items():
            rows = np.add.outer(list(calls), np.arange(length))
            history, delayed = (np.array(column) for column in zip(*calls.values(), strict=True))
            outputs[rows], history, delayed = self._session.run(
                None, {"stacked": stacked[rows], "history": history, "delayed": delayed}
            )
            for place, state in enumerate(calls.values()):
                state.history[:], state.delayed[:] = history[place], delayed[place]

    def scores(self, outputs: Floats) -> Floats:
        """Scaled likelihoods, less each frame's best: a path's sum is then how badly it fits."""
        scoring, rows = self._scoring, np.ascontiguousarray(outputs).reshape(-1, OUTPUT_COUNT)
        scores = np.empty((len(rows), SCORE_COUNT), np.float32)
        weights = float(scoring.context_weight), float(scoring.edge_share), float(scoring.garbage_penalty)
        _score(rows, self._priors, *weights, scores)
        return scores.reshape(*outputs.shape[:-1], SCORE_COUNT)
