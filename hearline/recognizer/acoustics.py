"""Runs the acoustic network over many calls at once, and turns its posteriors into search scores."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnxruntime

from hearline.compiled import Floats, Octets
from hearline.recognizer.bundle import NETWORK_FILE, ModelError, ModelSettings
from hearline.recognizer.topology import (
    EDGE_LEFT_COLUMN,
    EDGE_RIGHT_COLUMN,
    GARBAGE_COLUMN,
    LEFT_COLUMN,
    ONSET_COLUMN,
    OUTPUT_COUNT,
    RIGHT_COLUMN,
    SCORE_COUNT,
    SILENCE_STATE,
)

_GARBAGE_PAUSE_PENALTY = 0.1


class NetworkState(NamedTuple):
    """What the convolutions remember of one call, so that no frame is computed twice."""

    history: Octets
    delayed: Floats


def silent_frame(settings: ModelSettings, silence: Floats) -> Floats:
    """The cepstra of an idle line, as this network takes a frame."""
    return np.append(silence, np.float32(0)) if settings.hears_loss else silence


class AcousticModel:
    """Thread-safe."""

    def __init__(self, folder: Path, settings: ModelSettings, silence: Floats) -> None:
        options = onnxruntime.SessionOptions()
        # A worker owns one core.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # The arena would keep the memory of the largest batch there ever was.
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        self._scoring = settings.scoring
        self._priors = (np.array(settings.log_priors) * settings.scoring.prior_scale).astype(np.float32)
        timing, path = settings.timing, folder / NETWORK_FILE
        quiet = np.tile(
            silent_frame(settings, silence), (1, timing.past + timing.look_ahead + 1, timing.stack)
        )
        try:
            self._session = onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
            _, history, delayed = (port.shape[1:] for port in self._session.get_inputs())
            empty = NetworkState(np.zeros(history, np.uint8), np.zeros(delayed, np.float32))
            outputs, (self.initial_state,) = self.run(quiet, [empty])
        except Exception as error:  # onnxruntime's errors share no other base class
            raise ModelError(f"{path} is not this model's network: {error}") from error
        if outputs.shape[-1] != OUTPUT_COUNT:
            raise ModelError(f"{path} has {outputs.shape[-1]} outputs, not {OUTPUT_COUNT}")

    def run(self, stacked: Floats, states: Sequence[NetworkState]) -> tuple[Floats, list[NetworkState]]:
        """[calls, frames, inputs] to [calls, frames, OUTPUT_COUNT], with each call's next state."""
        history, delayed = (np.array(column) for column in zip(*states, strict=True))
        outputs, history, delayed = self._session.run(
            None, {"stacked": stacked, "history": history, "delayed": delayed}
        )
        # Copies, lest one idle call keep a whole batch alive.
        return outputs, [NetworkState(a.copy(), b.copy()) for a, b in zip(history, delayed, strict=True)]

    def scores(self, outputs: Floats) -> Floats:
        """Scaled likelihoods, less each frame's best: a path's sum is then how badly it fits."""
        scoring = self._scoring
        scores = np.zeros((*outputs.shape[:-1], SCORE_COUNT), np.float32)
        scores[..., :ONSET_COLUMN] = outputs[..., :ONSET_COLUMN] - self._priors
        for start, end, edge in (
            (LEFT_COLUMN, RIGHT_COLUMN, EDGE_LEFT_COLUMN),
            (RIGHT_COLUMN, ONSET_COLUMN, EDGE_RIGHT_COLUMN),
        ):
            context = scores[..., start:end]
            context *= scoring.context_weight
            best = context.max(axis=-1)
            context -= best[..., None]
            scores[..., edge] = (scoring.edge_share - 1) * best
        states = scores[..., :LEFT_COLUMN]
        states -= states.max(axis=-1, keepdims=True)
        scores[..., GARBAGE_COLUMN] = np.maximum(
            states[..., SILENCE_STATE] - _GARBAGE_PAUSE_PENALTY, -scoring.garbage_penalty
        )
        return scores
