"""Reads the layers out of the graph that training/export.py writes, without the large onnx package."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hearline.compiled import Floats

# Field and type numbers of onnx.proto.
_GRAPH, _NODE, _INITIALIZER = 7, 1, 5
_INPUT, _OUTPUT, _OPERATOR = 1, 2, 4
_DIMENSIONS, _TYPE, _NAME, _RAW = 1, 2, 8, 9
_TYPES = {1: "<f4", 2: "u1", 3: "i1", 7: "<i8"}
_VARINT, _BYTES, _FIXED_SIZES = 0, 2, {1: 8, 5: 4}


class Linear(NamedTuple):
    """((input - zero) @ weights) * scales + biases"""

    zero: int
    weights: NDArray[np.int8]
    scales: Floats
    biases: Floats


class Block(NamedTuple):
    middle: int
    """Frames from the first tap to the second."""
    reach: int
    """Frames from the first tap to the third."""
    ahead: int
    """Frames by which the block delays what passes by it."""


class Layers(NamedTuple):
    centre: Floats
    spread: Floats
    linears: list[Linear]
    """The entry, two for each block, and the heads."""
    gains: list[Floats]
    """Of the normalisation before each block, and before the heads."""
    blocks: list[Block]


class _Node(NamedTuple):
    operator: str
    inputs: list[bytes]
    output: bytes


def read_layers(model: bytes) -> Layers:
    """Raises LookupError or ValueError for a graph of another form."""
    graph = _fields(_fields(model)[_GRAPH][0])
    constants = {tensor[_NAME][0]: _array(tensor) for tensor in map(_fields, graph[_INITIALIZER])}
    nodes = [
        _Node(node[_OPERATOR][0].decode(), node[_INPUT], node[_OUTPUT][0])
        for node in map(_fields, graph[_NODE])
    ]
    maker = {node.output: node for node in nodes}

    def operand(node: _Node, position: int = 1) -> Any:
        return constants[node.inputs[position]]

    linears, blocks, middle, reach = [], [], 0, 0
    for at, node in enumerate(nodes):
        if node.operator == "MatMulInteger":
            scales, biases = operand(nodes[at + 2]), operand(nodes[at + 3])
            linears.append(Linear(operand(node, 2).item(), operand(node), scales, biases))
            if (taps := maker[node.inputs[0]]).operator == "Concat":
                _, middle, reach = (operand(maker[tap]).item() for tap in taps.inputs)
        elif node.operator == "Add" and node.inputs[1] not in constants:
            passing = maker[node.inputs[0]]
            blocks.append(
                Block(middle, reach, -operand(passing, 2).item() if passing.operator == "Slice" else 0)
            )
    gains = [operand(node) for node in nodes if node.operator == "LayerNormalization"]
    return Layers(operand(nodes[0]), operand(nodes[1]), linears, gains, blocks)


def _array(tensor: dict[int, list[Any]]) -> NDArray[Any]:
    return np.frombuffer(tensor[_RAW][0], _TYPES[tensor[_TYPE][0]]).reshape(tensor[_DIMENSIONS])


def _fields(message: bytes) -> dict[int, list[Any]]:
    """The values of a protocol buffer, by field number."""
    fields, at = defaultdict[int, list[Any]](list), 0
    while at < len(message):
        key, at = _varint(message, at)
        if key & 7 == _VARINT:
            number, at = _varint(message, at)
            fields[key >> 3].append(number)
        else:
            size, at = _varint(message, at) if key & 7 == _BYTES else (_FIXED_SIZES[key & 7], at)
            fields[key >> 3].append(message[at : at + size])
            at += size
    return fields


def _varint(message: bytes, at: int) -> tuple[int, int]:
    number = shift = 0
    while True:
        number |= (message[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if message[at - 1] < 0x80:
            return number, at
