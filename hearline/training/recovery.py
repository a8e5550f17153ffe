"""Turns a bundle's int8 network back into one that can be trained further."""

import copy
import json
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import nn

from hearline.compiled import Floats
from hearline.recognizer.bundle import NETWORK_FILE, ModelError
from hearline.training.network import REACHES, STACK, Block, Network

_FIRST_REACHES = "[[1, 1], [1, 1], [2, 1], [1, 1], [3, 1], [2, 1], [5, 1], [9, 0], [3, 1]]"
"""Of version 1 networks, which do not state theirs."""


class _Graph:
    """The constants that export.py wrote, in its order."""

    def __init__(self, model: onnx.ModelProto) -> None:
        constants = {each.name: numpy_helper.to_array(each) for each in model.graph.initializer}

        def of(kind: str) -> list[Floats]:
            operands = [node.input[1] for node in model.graph.node if node.op_type == kind]
            return [constants[name].astype(np.float32) for name in operands if name in constants]

        (self.mean,), (self.scale, *steps) = of("Sub"), of("Mul")
        self.weights = [(rounded * step).T for rounded, step in zip(of("MatMulInteger"), steps, strict=True)]
        self.biases, self.norms = of("Add"), of("LayerNormalization")
        stated = {each.key: each.value for each in model.metadata_props}.get("reaches", _FIRST_REACHES)
        self.reaches = [tuple(reach) for reach in json.loads(stated)]


def _set(layer: nn.Linear, weights: Floats, bias: Floats) -> None:
    layer.weight.copy_(torch.from_numpy(weights))
    layer.bias.copy_(torch.from_numpy(bias))


def _set_entry(network: Network, graph: _Graph) -> None:
    """Keeps the network's own input range. An input that the bundle lacks starts with no effect."""
    known = len(graph.mean) // STACK
    weights = np.zeros((len(graph.biases[0]), STACK, len(network.mean)), np.float32)
    weights[:, :, :known] = (graph.weights[0] * graph.scale).reshape(-1, STACK, known)
    shift = network.mean.numpy()[:known] - graph.mean[:known]
    bias = graph.biases[0] + (weights[:, :, :known] @ shift).sum(axis=1)
    _set(network.entry, (weights / network.scale.numpy()).reshape(len(bias), -1), bias)


def _set_block(block: Block, graph: _Graph, index: int) -> None:
    taps, mix = graph.weights[2 * index + 1] * np.tile(graph.norms[index], 3), graph.weights[2 * index + 2]
    # Export rescaled each hidden unit. Any scale gives the same function; training wants both sides even.
    even = np.sqrt((mix.std(axis=0) + 1e-9) / (taps.std(axis=1) + 1e-9))
    _set(block.taps, taps * even[:, None], graph.biases[2 * index + 1] * even)
    _set(block.mix, mix / even, graph.biases[2 * index + 2])


@torch.no_grad()
def recover_weights(network: Network, bundle: Path) -> None:
    """Makes `network` compute what the bundle's does. A block that it lacks starts by adding nothing."""
    path = bundle / NETWORK_FILE
    try:
        graph, taken = _Graph(onnx.load(path)), 0
        _set_entry(network, graph)
        for reach, block in zip(REACHES, network.blocks, strict=True):
            assert isinstance(block, Block)
            if graph.reaches[taken : taken + 1] == [reach]:
                _set_block(block, graph, taken)
                taken += 1
            else:
                block.mix.weight.zero_()
                block.mix.bias.zero_()
        if taken < len(graph.reaches):
            raise ValueError("it has other blocks")
        _set(network.heads, graph.weights[-1] * graph.norms[-1], graph.biases[-1])
    except (ValueError, IndexError, RuntimeError) as error:
        raise ModelError(f"training cannot start from {path}: {error}") from error


@torch.no_grad()
def move_back(network: Network, bundle: Path, share: float) -> None:
    """Takes a network that was trained from `bundle` this share of the way back to it."""
    start = copy.deepcopy(network)
    recover_weights(start, bundle)
    for weights, first in zip(network.parameters(), start.parameters(), strict=True):
        weights.lerp_(first, share)
