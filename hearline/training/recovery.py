"""Turns a bundle's int8 network back into one that can be trained further."""

import copy
from pathlib import Path

import numpy as np
import torch
from torch import nn

from hearline.compiled import Floats
from hearline.recognizer.bundle import NETWORK_FILE, ModelError
from hearline.recognizer.hybrid.fused.layers import Layers, Linear, read_layers
from hearline.training.network import REACHES, STACK, Block, Network


def _weights(linear: Linear) -> Floats:
    """[outputs, inputs], for inputs counted in quantisation steps."""
    weights: Floats = (linear.weights * linear.scales).T
    return weights


def _set(layer: nn.Linear, weights: Floats, bias: Floats) -> None:
    layer.weight.copy_(torch.tensor(weights))
    layer.bias.copy_(torch.tensor(bias))


def _set_entry(network: Network, layers: Layers) -> None:
    """Keeps the network's own input range. An input that the bundle lacks starts with no effect."""
    known, entry = len(layers.centre) // STACK, layers.linears[0]
    weights = np.zeros((len(entry.biases), STACK, len(network.mean)), np.float32)
    weights[:, :, :known] = (_weights(entry) * layers.spread).reshape(-1, STACK, known)
    shift = network.mean.numpy()[:known] - layers.centre[:known]
    bias = entry.biases + (weights[:, :, :known] @ shift).sum(axis=1)
    _set(network.entry, (weights / network.scale.numpy()).reshape(len(bias), -1), bias)


def _set_block(block: Block, layers: Layers, index: int) -> None:
    first, second = layers.linears[2 * index + 1 : 2 * index + 3]
    taps, mix = _weights(first) * np.tile(layers.gains[index], 3), _weights(second)
    # Export rescaled each hidden unit. Any scale gives the same function; training wants both sides even.
    even = np.sqrt((mix.std(axis=0) + 1e-9) / (taps.std(axis=1) + 1e-9))
    _set(block.taps, taps * even[:, None], first.biases * even)
    _set(block.mix, mix / even, second.biases)


@torch.no_grad()
def recover_weights(network: Network, bundle: Path) -> None:
    """Makes `network` compute what the bundle's does. A block that it lacks starts by adding nothing."""
    path = bundle / NETWORK_FILE
    try:
        layers, taken = read_layers(path.read_bytes()), 0
        reaches = [(each.reach - each.ahead, each.ahead) for each in layers.blocks]
        _set_entry(network, layers)
        for reach, block in zip(REACHES, network.blocks, strict=True):
            assert isinstance(block, Block)
            if reaches[taken : taken + 1] == [reach]:
                _set_block(block, layers, taken)
                taken += 1
            else:
                block.mix.weight.zero_()
                block.mix.bias.zero_()
        if taken < len(reaches):
            raise ValueError("it has other blocks")
        _set(network.heads, _weights(layers.linears[-1]) * layers.gains[-1], layers.linears[-1].biases)
    except (ValueError, LookupError, RuntimeError) as error:
        raise ModelError(f"training cannot start from {path}: {error}") from error


@torch.no_grad()
def move_back(network: Network, bundle: Path, share: float) -> None:
    """Takes a network that was trained from `bundle` this share of the way back to it."""
    start = copy.deepcopy(network)
    recover_weights(start, bundle)
    for weights, first in zip(network.parameters(), start.parameters(), strict=True):
        weights.lerp_(first, share)
