"""Writes the network as a streaming int8 ONNX graph.

Every quantisation range is fixed here and never taken from the batch, so a call's scores do not depend on
the calls beside it or on how its audio was cut up.
"""

import json
from itertools import pairwise
from typing import Any

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper

from hearline.compiled import Floats
from hearline.recognizer.topology import LEFT_COLUMN, ONSET_COLUMN, OUTPUT_COUNT, RIGHT_COLUMN
from hearline.training.network import (
    LOOK_AHEAD,
    PAST,
    REACHES,
    STACK,
    WIDTH,
    Block,
    Network,
    normalise,
    tap_offsets,
)

# Seven bits: AVX2 without VNNI saturates when it adds two products of full eight-bit values.
_LARGEST_WEIGHT = 63
_RANGE_QUANTILE = 0.9999
_END = np.iinfo(np.int64).max


def _array(tensor: torch.Tensor) -> Floats:
    return np.asarray(tensor.detach().numpy(), np.float32)


def _steps(values: torch.Tensor, levels: int) -> Floats:
    """For each channel, the quantisation step at which all but a very few values fit."""
    reach = np.quantile(np.abs(_array(values)), _RANGE_QUANTILE, axis=0)
    steps: Floats = np.maximum(reach, 1e-3).astype(np.float32) / np.float32(levels)
    return steps


class _Builder:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def constant(self, value: Any, dtype: type = np.float32) -> str:
        name = f"c{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(value, dtype), name))
        return name

    def op(self, kind: str, *inputs: str, name: str = "", **attributes: Any) -> str:
        name = name or f"v{len(self.nodes)}"
        self.nodes.append(helper.make_node(kind, inputs, [name], **attributes))
        return name

    def span(self, value: str, start: int, end: int = _END, axis: int = 1) -> str:
        return self.op("Slice", value, *(self.constant([each], np.int64) for each in (start, end, axis)))

    def quantise(self, value: str, zero: int) -> str:
        return self.op("QuantizeLinear", value, self.constant(1), self.constant(zero, np.uint8))

    def normalise(self, value: str, steps: Floats) -> str:
        return self.quantise(self.op("LayerNormalization", value, self.constant(1 / steps), axis=-1), 128)

    def linear(self, value: str, zero: int, weights: Floats, bias: Floats) -> str:
        """`weights` is [outputs, inputs], for inputs counted in quantisation steps."""
        steps = np.maximum(np.abs(weights).max(axis=1), 1e-12) / _LARGEST_WEIGHT
        rounded = np.round(weights.T / steps)
        product = self.op(
            "MatMulInteger", value, self.constant(rounded, np.int8), self.constant(zero, np.uint8)
        )
        scaled = self.op("Mul", self.op("Cast", product, to=TensorProto.FLOAT), self.constant(steps))
        return self.op("Add", scaled, self.constant(bias))

    def branch(self, block: Block, seen: str, steps: Floats, hidden_steps: Floats) -> str:
        """A block's two layers, over its quantised input with the earlier frames in front."""
        reach = block.back + block.ahead
        taps = [self.span(seen, at, at - reach or _END) for at in tap_offsets(block.back, block.ahead)]
        weights = _array(block.taps.weight) * np.tile(steps, 3) / hidden_steps[:, None]
        hidden = self.linear(
            self.op("Concat", *taps, axis=2), 128, weights, _array(block.taps.bias) / hidden_steps
        )
        # Quantising to unsigned values is the ReLU.
        return self.linear(
            self.quantise(hidden, 0), 0, _array(block.mix.weight) * hidden_steps, _array(block.mix.bias)
        )


@torch.no_grad()
def export_network(network: Network, stacked: torch.Tensor) -> bytes:
    """`stacked` is typical input, from which the ranges are measured."""
    build = _Builder()
    steps = np.tile(_steps((stacked[:, 0] - network.mean) * network.scale, 127), STACK)
    centred = build.op("Sub", "stacked", build.constant(np.tile(_array(network.mean), STACK)))
    scaled = build.op("Mul", centred, build.constant(np.tile(_array(network.scale), STACK) / steps))
    value = build.linear(
        build.quantise(scaled, 128), 128, _array(network.entry.weight) * steps, _array(network.entry.bias)
    )
    sample = network.embed(stacked)
    history, delayed, history_at, delayed_at = [], [], 0, 0
    for block in network.blocks:
        assert isinstance(block, Block)
        reach, steps = block.back + block.ahead, _steps(normalise(sample), 127)
        earlier = build.span("history", history_at, history_at + reach)
        seen = build.op("Concat", earlier, build.normalise(value, steps), axis=1)
        history.append(build.span(seen, -reach))
        if block.ahead:
            waiting = build.op(
                "Concat", build.span("delayed", delayed_at, delayed_at + block.ahead), value, axis=1
            )
            delayed.append(build.span(waiting, -block.ahead))
            value = build.span(waiting, 0, -block.ahead)
        value = build.op("Add", value, build.branch(block, seen, steps, _steps(block.hidden(sample), 255)))
        history_at, delayed_at, sample = history_at + reach, delayed_at + block.ahead, block(sample)
    steps = _steps(normalise(sample), 127)
    logits = build.linear(
        build.normalise(value, steps), 128, _array(network.heads.weight) * steps, _array(network.heads.bias)
    )
    heads = [
        build.op("LogSoftmax", build.span(logits, start, end, axis=2), axis=2)
        for start, end in pairwise([0, LEFT_COLUMN, RIGHT_COLUMN, ONSET_COLUMN])
    ]
    build.op("Concat", *heads, build.span(logits, ONSET_COLUMN, axis=2), axis=2, name="outputs")
    build.op("Concat", *history, axis=1, name="next_history")
    build.op("Concat", *delayed, axis=1, name="next_delayed")

    def ports(frames: str, width: int, prefix: str) -> list[onnx.ValueInfoProto]:
        return [
            helper.make_tensor_value_info(frames, TensorProto.FLOAT, ["calls", "frames", width]),
            helper.make_tensor_value_info(
                f"{prefix}history", TensorProto.UINT8, ["calls", PAST + LOOK_AHEAD, WIDTH]
            ),
            helper.make_tensor_value_info(
                f"{prefix}delayed", TensorProto.FLOAT, ["calls", LOOK_AHEAD, WIDTH]
            ),
        ]

    inputs, outputs = ports("stacked", network.entry.in_features, ""), ports("outputs", OUTPUT_COUNT, "next_")
    graph = helper.make_graph(build.nodes, "hearline", inputs, outputs, build.constants)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    helper.set_model_props(model, {"reaches": json.dumps(REACHES)})
    onnx.checker.check_model(model)
    return bytes(model.SerializeToString())
