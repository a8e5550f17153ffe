"""A checkpoint of Parakeet's shape, with few and random weights."""

import json

import numpy as np
import pytest

PIECES = ["<unk>", "▁", "▁a", "▁the", "ing", *"abcdefghijklmnopqrstuvwxyz'"]
FRONT_END = {
    "feature_size": 80,
    "sampling_rate": 16000,
    "hop_length": 160,
    "n_fft": 512,
    "win_length": 400,
    "preemphasis": 0.97,
}
WIDTH, INNER, HEADS, CHANNELS, LAYERS = 128, 640, 4, 8, 2


def write_checkpoint(folder, seed=0):
    save_file = pytest.importorskip("safetensors.numpy", reason="it needs the `models` extra").save_file
    pytest.importorskip("onnx", reason="it needs the `models` extra")
    random, tensors = np.random.default_rng(seed), {}

    def layer(name, *shape):
        tensors[f"{name}.weight"] = random.normal(0, np.prod(shape[1:]) ** -0.5, shape)
        tensors[f"{name}.bias"] = random.normal(0, 0.2, shape[0])

    def norm(name):
        tensors[f"{name}.weight"] = random.uniform(0.5, 1.5, WIDTH)
        tensors[f"{name}.bias"] = random.normal(0, 0.2, WIDTH)

    for index in (0, 2, 5):
        layer(f"encoder.subsampling.layers.{index}", CHANNELS, 1, 3, 3)
    for index in (3, 6):
        layer(f"encoder.subsampling.layers.{index}", CHANNELS, CHANNELS, 1, 1)
    layer("encoder.subsampling.linear", WIDTH, CHANNELS * 10)
    layer("ctc_head", len(PIECES) + 1, WIDTH, 1)
    for block in (f"encoder.layers.{index}" for index in range(LAYERS)):
        for name in ("feed_forward1", "feed_forward2"):
            layer(f"{block}.{name}.linear1", INNER, WIDTH)
            layer(f"{block}.{name}.linear2", WIDTH, INNER)
        for name in ("feed_forward1", "feed_forward2", "self_att", "conv", "out"):
            norm(f"{block}.norm_{name}")
        for name in ("q", "k", "v", "o", "relative_k"):
            layer(f"{block}.self_attn.{name}_proj", WIDTH, WIDTH)
        del tensors[f"{block}.self_attn.relative_k_proj.bias"]
        for name in "uv":
            tensors[f"{block}.self_attn.bias_{name}"] = random.normal(0, 1, (HEADS, WIDTH // HEADS))
        layer(f"{block}.conv.pointwise_conv1", 2 * WIDTH, WIDTH, 1)
        layer(f"{block}.conv.depthwise_conv", WIDTH, 1, 9)
        layer(f"{block}.conv.pointwise_conv2", WIDTH, WIDTH, 1)
        norm(f"{block}.conv.norm")
        tensors[f"{block}.conv.norm.running_mean"] = random.normal(0, 0.5, WIDTH)
        tensors[f"{block}.conv.norm.running_var"] = random.uniform(0.3, 2, WIDTH)

    encoder = {
        "hidden_size": WIDTH,
        "intermediate_size": INNER,
        "num_attention_heads": HEADS,
        "num_key_value_heads": HEADS,
        "num_hidden_layers": LAYERS,
        "scale_input": True,
        "subsampling_conv_channels": CHANNELS,
        "subsampling_conv_kernel_size": 3,
        "subsampling_conv_stride": 2,
        "subsampling_factor": 8,
    }
    config = {"model_type": "parakeet_ctc", "pad_token_id": len(PIECES), "vocab_size": len(PIECES) + 1}
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in {
        "config": config | {"encoder_config": encoder},
        "preprocessor_config": FRONT_END,
        "tokenizer": {"model": {"vocab": {piece: index for index, piece in enumerate(PIECES)}}},
    }.items():
        (folder / f"{name}.json").write_text(json.dumps(content))
    tensors = {name: tensor.astype(np.float32) for name, tensor in tensors.items()}
    save_file(tensors, folder / "model.safetensors", {"format": "pt"})
    return folder
