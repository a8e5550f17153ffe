"""Converts a Whisper checkpoint to two int8 ONNX graphs. It needs no torch.

The encoder takes any frames of the 30 s window, each with its position and a weight. The decoder takes any
number of tokens at once, with a mask, so that one run can score a tree of sentences.
"""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from onnx import TensorProto

from hearline.recognizer.second_pass.checkpoint import Layers, read_json, reading
from hearline.recognizer.second_pass.onnx_graph import Array, GraphBuilder, write_graph
from hearline.recognizer.second_pass.onnx_session import ModelError
from hearline.recognizer.second_pass.whisper import model

_SINKS = 32


def convert(source: Path, target: Path) -> None:
    """Writes the files of a `WhisperModel` in `target`."""
    with reading(source, "Whisper checkpoint"):
        config = read_json(source / "config.json")
        if (kind := config.get("model_type")) != "whisper":
            raise ModelError(f"{source} holds a model of type {kind!r}, not 'whisper'")
        config |= read_json(source / "generation_config.json")
        write_graph(target / model.ENCODER_FILE, lambda graph: _Whisper(graph, source, config).encoder())
        write_graph(target / model.DECODER_FILE, lambda graph: _Whisper(graph, source, config).decoder())
        settings = {name: config[name] for name in ("num_mel_bins", "suppress_tokens")}
    shutil.copyfile(source / model.TOKENIZER_FILE, target / model.TOKENIZER_FILE)

    def write_settings(sinks: Iterable[int]) -> None:
        own = {"version": model.VERSION, "attention_sinks": sorted(sinks)}
        (target / model.SETTINGS_FILE).write_text(json.dumps(own | settings))

    write_settings(range(model.WINDOW_FRAMES))
    write_settings(_attention_sinks(model.WhisperModel(target)))


def _attention_sinks(whisper: model.WhisperModel) -> set[int]:
    """The frames of a whole window's padding that the decoder attends to most."""
    decoder = whisper.hear(np.random.default_rng(0).normal(0, 0.05, 4000).astype(np.float32), 8000)
    prompt = whisper.prompt("en")
    attention = np.sum([decoder.alignment(prompt[: end + 1]) for end in range(len(prompt))], axis=0)
    attention[: 2 * decoder.frames] = 0
    # The last frame has the edge of the convolutions, and so must stand only for itself.
    return {*np.argsort(-attention)[:_SINKS].tolist(), model.WINDOW_FRAMES - 1}


class _Whisper(Layers):
    """Keys are (heads, depth, rows), and queries and values are (heads, rows, depth)."""

    def __init__(self, graph: GraphBuilder, source: Path, config: dict[str, Any]) -> None:
        super().__init__(graph, source)
        self._config, self._heads = config, config["decoder_attention_heads"]
        self._depth = config["d_model"] // self._heads

    def encoder(self) -> None:
        """Its outputs are the keys and values that each layer of the decoder attends to."""
        graph, node = self._graph, self._graph.node
        value = node("Unsqueeze", graph.input("features", [self._config["num_mel_bins"], "hops"]), [0])
        for stride in (1, 2):
            taps = self._parameters(f"model.encoder.conv{stride}")
            value = self._gelu(node("Conv", value, *taps, pads=[1, 1], strides=[stride]))
        value = self._positioned(node("Transpose", node("Squeeze", value, [0])), "encoder")
        weights = graph.input("log_weights", ["rows"])
        for index in range(self._config["encoder_layers"]):
            layer = f"model.encoder.layers.{index}"
            queries, keys, values = self._projected(value, f"{layer}.self_attn", "qkv")
            attention = self._attention(queries, node("Transpose", keys, perm=[0, 2, 1]), weights)
            value = self._feed_forward(self._attended(value, f"{layer}.self_attn", attention, values), layer)
        for index in range(self._config["decoder_layers"]):
            module = f"model.decoder.layers.{index}.encoder_attn"
            keys, values = self._projected(value, module, "kv", "model.encoder.layer_norm")
            graph.output(f"audio_keys_{index}", node("Transpose", keys, perm=[0, 2, 1]))
            graph.output(f"audio_values_{index}", values)

    def decoder(self) -> None:
        """Its outputs are the keys and values so far, where each new token looks, and what follows it."""
        graph, node, heads, depth = self._graph, self._graph.node, self._heads, self._depth
        table, layers = self._tensor("model.decoder.embed_tokens.weight"), self._config["decoder_layers"]
        value = node("Gather", table.astype(np.float16), graph.input("tokens", ["rows"], TensorProto.INT64))
        value = self._positioned(node("Cast", value, to=TensorProto.FLOAT), "decoder")
        mask, weights = graph.input("mask", ["rows", "all"]), graph.input("log_weights", ["frames"])
        aligning = self._config.get("alignment_heads") or [[layers - 1, head] for head in range(heads)]
        alignments = []
        for index in range(layers):
            layer = f"model.decoder.layers.{index}"
            queries, *new = self._projected(value, f"{layer}.self_attn", "qkv")
            keys, values = (
                node("Concat", graph.input(f"past_{name}_{index}", [heads, "past", depth]), own, axis=1)
                for name, own in zip(("keys", "values"), new, strict=True)
            )
            graph.output(f"keys_{index}", keys)
            graph.output(f"values_{index}", values)
            attention = self._attention(queries, node("Transpose", keys, perm=[0, 2, 1]), mask)
            value = self._attended(value, f"{layer}.self_attn", attention, values)

            [queries] = self._projected(value, f"{layer}.encoder_attn", "q")
            keys = graph.input(f"audio_keys_{index}", [heads, depth, "frames"])
            values = graph.input(f"audio_values_{index}", [heads, "frames", depth])
            attention = self._attention(queries, keys, weights)
            if own_heads := [head for at, head in aligning if at == index]:
                alignments.append(node("Gather", attention, own_heads))
            value = self._attended(value, f"{layer}.encoder_attn", attention, values)
            value = self._feed_forward(value, layer)
        graph.output(
            "alignment", node("ReduceMean", node("Concat", *alignments, axis=0), axes=[0], keepdims=0)
        )
        logits = self._normed_linear(value, "model.decoder.layer_norm", table.T, np.zeros((), np.float32))
        graph.output("log_probs", node("LogSoftmax", logits, axis=-1))

    def _positioned(self, value: str, part: str) -> str:
        table = self._tensor(f"model.{part}.embed_positions.weight")
        positions = self._graph.input("positions", ["rows"], TensorProto.INT64)
        return self._graph.node("Add", value, self._graph.node("Gather", table, positions))

    def _gelu(self, value: str) -> str:
        return self._graph.node("Gelu", value, domain="com.microsoft")

    def _projection(self, module: str, name: str) -> tuple[Array, Array]:
        if name == "k":
            weights = self._tensor(f"{module}.k_proj.weight").T
            return weights, np.zeros(len(weights), np.float32)
        return self._matrix(f"{module}.{name}_proj", self._depth**-0.5 if name == "q" else 1)

    def _projected(self, value: str, module: str, names: str, norm: str = "") -> list[str]:
        node, parts = self._graph.node, [self._projection(module, name) for name in names]
        weights, bias = (np.concatenate(joined, axis=-1) for joined in zip(*parts, strict=True))
        value = self._normed_linear(value, norm or f"{module}_layer_norm", weights, bias)
        value = node("Transpose", node("Reshape", value, [0, -1, self._depth]), perm=[1, 0, 2])
        return self._graph.split(value, len(names), axis=0)

    def _attention(self, queries: str, keys: str, bias: str) -> str:
        node = self._graph.node
        return node("Softmax", node("Add", node("MatMul", queries, keys), bias), axis=-1)

    def _attended(self, value: str, module: str, attention: str, values: str) -> str:
        node = self._graph.node
        mixed = node("Flatten", node("Transpose", node("MatMul", attention, values), perm=[1, 0, 2]), axis=1)
        return node("Add", value, self._graph.int8_linear(mixed, *self._matrix(f"{module}.out_proj")))

    def _feed_forward(self, value: str, layer: str) -> str:
        wide = self._normed_linear(value, f"{layer}.final_layer_norm", *self._matrix(f"{layer}.fc1"))
        change = self._graph.int8_linear(self._gelu(wide), *self._matrix(f"{layer}.fc2"), after_silu=True)
        return self._graph.node("Add", value, change)
