"""The converted model against transformers, on a checkpoint of Whisper's shape with random weights."""

import json

import numpy as np
import onnxruntime
import pytest

from hearline.codecs.files.resampling import resampled
from hearline.recognizer.second_pass.onnx_session import ModelError
from hearline.recognizer.second_pass.whisper.model import WhisperModel
from tests.samples import sentence

WIDE = resampled(sentence().pcm / np.float32(32768), 8000, 16000)
SPECIAL = [
    "endoftext",
    "startoftranscript",
    "en",
    "es",
    "transcribe",
    "startofprev",
    "nospeech",
    "notimestamps",
]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    torch = pytest.importorskip("torch", reason="it needs the `train` extra")
    transformers = pytest.importorskip("transformers", reason="it needs the `bench` extra")
    from tokenizers import Tokenizer, models

    from hearline.recognizer.second_pass.whisper.conversion import convert

    source, target = tmp_path_factory.mktemp("checkpoint"), tmp_path_factory.mktemp("converted")
    tokenizer = Tokenizer(models.BPE({letter: at for at, letter in enumerate("abcdefgh")}, []))
    tokenizer.add_special_tokens([f"<|{name}|>" for name in SPECIAL])
    tokenizer.save(str(source / "tokenizer.json"))
    sizes = {"layers": 2, "attention_heads": 4, "ffn_dim": 96}
    config = transformers.WhisperConfig(
        vocab_size=16,
        d_model=64,
        init_std=0.1,
        **dict.fromkeys(("pad_token_id", "bos_token_id", "eos_token_id", "decoder_start_token_id"), 8),
        **{f"{part}_{name}": size for part in ("encoder", "decoder") for name, size in sizes.items()},
    )
    torch.manual_seed(0)
    network = transformers.WhisperForConditionalGeneration(config).eval().requires_grad_(False)
    for weights in network.parameters():
        if weights.ndim == 1:
            weights += 0.1 * torch.randn_like(weights)
    network.save_pretrained(source)
    (source / "generation_config.json").write_text('{"suppress_tokens": [7]}')
    convert(source, target)
    return network, target


def test_with_a_whole_window_it_gives_what_transformers_does(published):
    import torch
    import transformers

    (network, folder), samples = published, np.resize(WIDE, 30 * 16000)
    model = WhisperModel(folder)
    features = transformers.WhisperFeatureExtractor()(samples, sampling_rate=16000, return_tensors="pt")
    np.testing.assert_allclose(model.features(samples, 3000), features.input_features[0], atol=2e-3)
    decoder, sentences = (
        model.hear(samples, 16000),
        [model.prompt("es") + each for each in [(1, 2, 3), (1, 4), (5,)]],
    )
    decoder.extend(sentences[:2])  # A tree in one run, and then a branch that is added to it.
    for tokens in sentences:
        expected = (
            network(**features, decoder_input_ids=torch.tensor([tokens])).logits[0].log_softmax(-1).numpy()
        )
        found = [decoder.log_probs(tokens[: end + 1]) for end in range(len(tokens))]
        assert np.abs(found - expected).mean() < 0.03 * expected.std()


@pytest.mark.parametrize("samples", [0, 1, 159, 8000 * 29, 8000 * 30 - 1, 8000 * 31])
def test_audio_of_any_length(published, samples):
    model = WhisperModel(published[1])
    found = model.hear(np.zeros(samples, np.float32), 8000).log_probs(model.prompt("en"))
    assert np.exp(found).sum() == pytest.approx(1, abs=1e-4)


def test_a_run_can_be_stopped(published):
    model, run = WhisperModel(published[1]), onnxruntime.RunOptions()
    decoder = model.hear(WIDE, 16000, run)
    run.terminate = True
    with pytest.raises(InterruptedError):
        decoder.log_probs(model.prompt("en"))


def test_a_later_format_and_a_missing_file_are_named(published, tmp_path):
    with pytest.raises(ModelError, match="Pull it again"):
        WhisperModel(tmp_path)
    (tmp_path / "tokenizer.json").symlink_to(published[1] / "tokenizer.json")
    (tmp_path / "whisper.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(ModelError, match="Upgrade Hearline"):
        WhisperModel(tmp_path)
