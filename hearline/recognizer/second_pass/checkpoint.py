"""Reads a checkpoint as transformers saves it, for conversion."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open

from hearline.recognizer.second_pass.onnx_graph import Array, GraphBuilder
from hearline.recognizer.second_pass.onnx_session import ModelError

NORM_EPSILON = 1e-5
_WEIGHTS = "model.safetensors"


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from error
    except ValueError as error:
        raise ModelError(f"{path} is damaged: {error}") from error


@contextmanager
def reading(source: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except SafetensorError as error:
        raise ModelError(
            f"{source / _WEIGHTS} is damaged or incomplete ({error}). In a Git clone, run `git lfs pull`"
        ) from error
    except (KeyError, TypeError, ValueError) as error:
        raise ModelError(f"{source} is not a {kind}: {error!r}") from error


class Layers:
    """Puts a checkpoint's layers in a graph. Between them a value is (rows, width): there is no batch."""

    def __init__(self, graph: GraphBuilder, source: Path) -> None:
        self._graph, self._checkpoint = graph, source / _WEIGHTS

    def _tensor(self, name: str) -> Array:
        # Opened each time, so that what has been read does not stay in this process's memory.
        with safe_open(self._checkpoint, "numpy") as tensors:
            return np.asarray(tensors.get_tensor(name), np.float32)

    def _parameters(self, module: str) -> tuple[Array, Array]:
        return self._tensor(f"{module}.weight"), self._tensor(f"{module}.bias")

    def _matrix(self, module: str, scale: float = 1) -> tuple[Array, Array]:
        """A linear layer or a pointwise convolution, as (inputs, outputs) and a bias."""
        weights, bias = self._parameters(module)
        return weights.reshape(len(weights), -1).T * scale, bias * scale

    def _norm(self, value: str, module: str) -> str:
        return self._graph.node("LayerNormalization", value, *self._parameters(module), epsilon=NORM_EPSILON)

    def _normed_linear(self, value: str, norm: str, weights: Array, bias: Array) -> str:
        gain, offset = self._parameters(norm)
        # A few of these offsets are so large that they would use up the 8 bits. The gains are better left.
        value = self._graph.node("LayerNormalization", value, gain, epsilon=NORM_EPSILON)
        return self._graph.int8_linear(value, weights, bias + offset @ weights)
