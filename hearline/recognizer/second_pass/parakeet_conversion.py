"""Converts a Parakeet CTC checkpoint, as transformers saves it, to an int8 ONNX graph. It needs no torch.

The network is a Fast Conformer (Rekesh et al., 2023). Constant scales and batch norm are folded into the
weights, and the projections of the relative positions, which no audio changes, become a table.
"""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from hearline.recognizer.second_pass.checkpoint import NORM_EPSILON, Layers, read_json, reading
from hearline.recognizer.second_pass.ctc_settings import GPU_NETWORK_FILE, NETWORK_FILE, CtcSettings
from hearline.recognizer.second_pass.onnx_graph import GraphBuilder, write_float_graph, write_graph
from hearline.recognizer.second_pass.onnx_session import ModelError

_MOST_FRAMES = 512  # 41 s


def convert(source: Path, target: Path, track: Callable[[range], Iterable[int]] = iter) -> None:
    """Writes the files of a `CtcModel` in `target`. `track` is given the layers, to show progress."""
    with reading(source, "Parakeet CTC checkpoint in float32"):
        config = read_json(source / "config.json")
        settings = _settings(source, config)

        def build(graph: GraphBuilder) -> None:
            features = graph.input("features", ["hops", settings.mel_bands])
            log_probs = _FastConformer(graph, source, config["encoder_config"]).build(features, track)
            graph.output("log_probs", log_probs, ["frames", len(settings.pieces) + 1])

        write_graph(target / NETWORK_FILE, build)
    write_float_graph(target / NETWORK_FILE, target / GPU_NETWORK_FILE)
    settings.write(target)


def _settings(source: Path, config: dict[str, Any]) -> CtcSettings:
    if (kind := config.get("model_type")) != "parakeet_ctc":
        raise ModelError(f"{source} holds a model of type {kind!r}, not 'parakeet_ctc'")
    front_end = read_json(source / "preprocessor_config.json")
    vocabulary = read_json(source / "tokenizer.json")["model"]["vocab"]
    if not len(vocabulary) == config["pad_token_id"] == config["vocab_size"] - 1:
        raise ModelError(f"{source / 'tokenizer.json'} does not belong to the model beside it")
    return CtcSettings(
        pieces=tuple(sorted(vocabulary, key=vocabulary.get)),
        rate=front_end["sampling_rate"],
        mel_bands=front_end["feature_size"],
        fft_size=front_end["n_fft"],
        window=front_end["win_length"],
        hop=front_end["hop_length"],
        preemphasis=front_end["preemphasis"],
        subsampling=config["encoder_config"]["subsampling_factor"],
        most_frames=_MOST_FRAMES,
    )


class _FastConformer(Layers):
    def __init__(self, graph: GraphBuilder, source: Path, config: dict[str, Any]) -> None:
        super().__init__(graph, source)
        self._config = config
        self._width: int = config["hidden_size"]
        self._heads: int = config["num_attention_heads"]

    def build(self, features: str, track: Callable[[range], Iterable[int]]) -> str:
        node = self._graph.node
        value = self._subsampling(features)
        self._find_positions(value)
        for index in track(range(self._config["num_hidden_layers"])):
            layer = f"encoder.layers.{index}"
            value = node("Add", value, self._feed_forward(value, layer, 1))
            value = node("Add", value, self._attention(value, layer))
            value = node("Add", value, self._convolution(value, layer))
            value = node("Add", value, self._feed_forward(value, layer, 2))
            value = self._norm(value, f"{layer}.norm_out")
        return node("LogSoftmax", self._graph.float_linear(value, *self._matrix("ctc_head")), axis=-1)

    def _silu(self, value: str) -> str:
        return self._graph.node("Mul", value, self._graph.node("Sigmoid", value))

    def _subsampling(self, features: str) -> str:
        node, config, layers = self._graph.node, self._config, "encoder.subsampling.layers"
        strided = {
            "strides": [config["subsampling_conv_stride"]] * 2,
            "pads": [(config["subsampling_conv_kernel_size"] - 1) // 2] * 4,
        }
        value = node("Unsqueeze", features, [0, 1])
        value = node("Relu", node("Conv", value, *self._parameters(f"{layers}.0"), **strided))
        for stage in range(1, int(math.log2(config["subsampling_factor"]))):
            depthwise = self._parameters(f"{layers}.{3 * stage - 1}")
            value = node("Conv", value, *depthwise, group=config["subsampling_conv_channels"], **strided)
            value = node("Relu", node("Conv", value, *self._parameters(f"{layers}.{3 * stage}")))
        value = node("Flatten", node("Transpose", value, perm=[0, 2, 1, 3]), axis=2)
        scale = math.sqrt(self._width) if config["scale_input"] else 1
        return self._graph.float_linear(value, *self._matrix("encoder.subsampling.linear", scale))

    def _feed_forward(self, value: str, layer: str, which: int) -> str:
        norm, module = f"{layer}.norm_feed_forward{which}", f"{layer}.feed_forward{which}"
        value = self._silu(self._normed_linear(value, norm, *self._matrix(f"{module}.linear1")))
        return self._graph.int8_linear(value, *self._matrix(f"{module}.linear2", 0.5), after_silu=True)

    def _find_positions(self, value: str) -> None:
        """What all layers share. For T frames, they take the table's distances from T - 1 down to -T."""
        node = self._graph.node
        frames = node("Shape", value, end=1)
        self._frames = frames
        self._table_rows = node("Sub", [_MOST_FRAMES], frames), node("Add", [_MOST_FRAMES], frames)
        self._shifted_span = node("Sub", frames, [1]), [-1]
        self._shifted_shape = node("Concat", [self._heads], frames, [-1], axis=0)
        distances = np.arange(_MOST_FRAMES - 1, -_MOST_FRAMES - 1, -1)
        angles = np.outer(distances, 10000.0 ** -(np.arange(0, self._width, 2) / self._width))
        self._sinusoids = (
            np.stack((np.sin(angles), np.cos(angles)), -1).reshape(len(angles), -1).astype(np.float32)
        )

    def _attention(self, value: str, layer: str) -> str:
        graph, node, module = self._graph, self._graph.node, f"{layer}.self_attn"
        heads, depth = self._heads, self._width // self._heads
        scale = depth**-0.5
        parts = [self._matrix(f"{module}.{name}_proj", scale if name == "q" else 1) for name in "qkv"]
        weights, bias = (np.concatenate(joined, axis=-1) for joined in zip(*parts, strict=True))
        value = graph.int8_linear(self._norm(value, f"{layer}.norm_self_att"), weights, bias)
        value = node("Transpose", node("Reshape", value, [0, 3 * heads, depth]), perm=[1, 0, 2])
        queries, keys, values = graph.split(value, 3, axis=0)

        def scores(bias_name: str, against: str) -> str:
            biased = node("Add", queries, self._tensor(f"{module}.{bias_name}")[:, None] * scale)
            return node("MatMul", biased, node("Transpose", against, perm=[0, 2, 1]))

        table = self._sinusoids @ self._tensor(f"{module}.relative_k_proj.weight").T
        table = table.reshape(-1, heads, depth).transpose(1, 0, 2)
        by_distance = scores("bias_v", node("Slice", table, *self._table_rows, [1]))
        # Transformer-XL's shift: rows of 2T, read again as rows of 2T - 1, each begin one place earlier.
        shifted = node("Slice", node("Flatten", by_distance, axis=1), *self._shifted_span, [1])
        by_position = node("Slice", node("Reshape", shifted, self._shifted_shape), [0], self._frames, [2])
        attention = node("Softmax", node("Add", scores("bias_u", keys), by_position), axis=-1)
        value = node("Flatten", node("Transpose", node("MatMul", attention, values), perm=[1, 0, 2]), axis=1)
        return graph.int8_linear(value, *self._matrix(f"{module}.o_proj"))

    def _convolution(self, value: str, layer: str) -> str:
        graph, node, module = self._graph, self._graph.node, f"{layer}.conv"
        value = self._norm(value, f"{layer}.norm_conv")
        signal, gate = graph.split(
            graph.int8_linear(value, *self._matrix(f"{module}.pointwise_conv1")), 2, axis=1
        )
        value = node("Mul", signal, node("Sigmoid", gate))

        taps, bias = self._parameters(f"{module}.depthwise_conv")
        gain, offset = self._parameters(f"{module}.norm")
        gain = gain / np.sqrt(self._tensor(f"{module}.norm.running_var") + NORM_EPSILON)
        bias = (bias - self._tensor(f"{module}.norm.running_mean")) * gain + offset
        # As an image one row high: onnxruntime's fast depthwise kernel is for two dimensions only.
        value = node("Transpose", node("Unsqueeze", value, [0, 1]), perm=[0, 3, 1, 2])
        pads = [0, taps.shape[-1] // 2] * 2
        value = node("Conv", value, (taps * gain[:, None, None])[:, None], bias, group=self._width, pads=pads)
        value = node("Squeeze", node("Transpose", value, perm=[0, 2, 3, 1]), [0, 1])
        return graph.int8_linear(
            self._silu(value), *self._matrix(f"{module}.pointwise_conv2"), after_silu=True
        )
