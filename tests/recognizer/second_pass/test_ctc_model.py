import json
import shutil
from pathlib import Path

import numpy as np
import onnxruntime
import pytest

from hearline.codecs.files.resampling import resampled
from hearline.recognizer.second_pass import ctc_model
from hearline.recognizer.second_pass.ctc_model import CtcModel
from hearline.recognizer.second_pass.ctc_settings import CtcSettings
from hearline.recognizer.second_pass.log_mel import LogMel
from hearline.recognizer.second_pass.onnx_session import ModelError
from hearline.recognizer.second_pass.transcript import greedy_words
from tests.samples import TEXT, sentence
from tests.tiny_parakeet import PIECES, write_checkpoint

NARROW = sentence().pcm / np.float32(32768)
WIDE = resampled(NARROW, 8000, 16000)
WIDE = WIDE + np.random.default_rng(0).normal(0, 1e-3, len(WIDE)).astype(np.float32)


def convert(source, target):
    from hearline.recognizer.second_pass.parakeet_conversion import convert

    convert(source, target)
    return target


@pytest.fixture(scope="module")
def checkpoint(tmp_path_factory):
    return write_checkpoint(tmp_path_factory.mktemp("checkpoint"))


@pytest.fixture(scope="module")
def folder(checkpoint, tmp_path_factory):
    return convert(checkpoint, tmp_path_factory.mktemp("converted"))


@pytest.fixture(scope="module")
def model(folder):
    return CtcModel(folder)


def published(checkpoint, samples):
    """transformers' features and log probabilities, less its padding."""
    torch = pytest.importorskip("torch", reason="it needs the `train` extra")
    transformers = pytest.importorskip("transformers", reason="it needs the `bench` extra")
    extractor = transformers.ParakeetFeatureExtractor.from_pretrained(checkpoint)
    network = transformers.ParakeetForCTC.from_pretrained(checkpoint, dtype=torch.float32).eval()
    inputs, hops = extractor(samples, sampling_rate=16000, return_tensors="pt"), len(samples) // 160
    with torch.no_grad():
        log_probs = network(**inputs).logits[0].log_softmax(-1).numpy()
    return inputs["input_features"][0, :hops].numpy(), log_probs[: -(-hops // 8)]


@pytest.mark.parametrize("length", [800, 1280, 1440, 16001, 50000])
def test_the_output_is_that_of_transformers(checkpoint, folder, model, length):
    samples = WIDE[9000:][:length]
    features, expected = published(checkpoint, samples)
    np.testing.assert_allclose(LogMel(CtcSettings.read(folder))(samples), features, atol=2e-3)
    found = model.log_probs(samples, 16000)
    assert (found.dtype, found.shape) == (np.float32, expected.shape)
    assert np.abs(found - expected).mean() < 0.02 * expected.std()


def test_the_real_model_hears_telephone_audio(english):
    model = CtcModel(english)
    assert (len(model.pieces), model.blank, model.frame_seconds) == (1024, 1024, 0.08)
    assert [word.word for word in greedy_words(model.log_probs(NARROW, 8000), model)] == TEXT.split()


def test_the_graph_for_gpus_is_the_same_network_in_standard_operators(folder, model, monkeypatch):
    import onnx

    onnx.checker.check_model(folder / "network-gpu.onnx", full_check=True)
    assert not any(node.domain for node in onnx.load(folder / "network-gpu.onnx").graph.node)
    monkeypatch.setattr(ctc_model, "NETWORK_FILE", "network-gpu.onnx")
    expected = model.log_probs(WIDE, 16000)
    assert np.abs(CtcModel(folder).log_probs(WIDE, 16000) - expected).mean() < 0.02 * expected.std()


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_a_gpu_build_with_no_gpu_runs_the_int8_graph(folder, model, monkeypatch):
    offered = ["CUDAExecutionProvider", "CPUExecutionProvider"]
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: offered)
    assert np.array_equal(CtcModel(folder).log_probs(WIDE, 16000), model.log_probs(WIDE, 16000))


def test_no_pair_of_weights_can_saturate_16_bits(folder):
    from hearline.recognizer.second_pass.onnx_graph import quantized

    weights = np.random.default_rng(0).normal(0.5, 1, (64, 500)).astype(np.float32)
    weights[:, 0] = 0
    whole, scales = quantized(weights)
    assert 255 * np.abs(whole.astype(int).reshape(32, 2, -1).sum(axis=1)).max() < 2**15
    assert (np.abs(whole * scales - weights) <= 0.501 * scales).all()
    assert np.abs(whole).max() == 127


@pytest.mark.parametrize(("samples", "frames"), [(0, 0), (159, 0), (160, 1), (640, 1), (720, 2), (8000, 13)])
def test_short_and_silent_audio(model, samples, frames):
    found = model.log_probs(np.zeros(samples, np.float32), 8000)
    assert (list(model.pieces), found.shape) == (PIECES, (frames, len(PIECES) + 1))
    np.testing.assert_allclose(np.exp(found).sum(axis=1), 1, atol=1e-4)


@pytest.mark.parametrize("frames", [512, 513, 1300])
def test_audio_past_the_table_of_positions_keeps_its_frames_in_place(model, frames):
    period = 40
    found = model.log_probs(np.resize(WIDE[: period * 1280], frames * 1280), 16000)[period:-period]
    assert len(found) == frames - 2 * period
    in_step, out_of_step = (np.abs(found[lag:] - found[:-lag]).mean(axis=1) for lag in (period, period + 1))
    assert in_step.max() < out_of_step.mean()


def test_a_cancelled_run_is_quiet_and_the_next_is_whole(model, capfd):
    options = onnxruntime.RunOptions()
    options.terminate = True
    with pytest.raises(InterruptedError):
        model.log_probs(NARROW, 8000, options)
    assert not capfd.readouterr().err
    assert np.array_equal(
        model.log_probs(NARROW, 8000, onnxruntime.RunOptions()), model.log_probs(NARROW, 8000)
    )


def test_the_weights_are_saved_prepacked_and_stay_mapped(folder, model):
    assert b"prepacked_0" in (folder / "network.onnx").read_bytes()
    if not (maps := Path("/proc/self/maps")).exists():
        pytest.skip("it needs Linux")
    assert str(folder / "network.weights") in maps.read_text()


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("model.safetensors", lambda data: data[:-100], "model.safetensors is damaged or incomplete"),
        ("config.json", lambda data: data.replace(b"parakeet_ctc", b"whisper"), "of type 'whisper'"),
        ("config.json", lambda data: data[:9], "config.json is damaged"),
        ("config.json", lambda data: data.replace(b"hidden_size", b"x"), "not a Parakeet CTC checkpoint"),
        ("tokenizer.json", lambda data: data.replace(b'"ing": 4,', b""), "does not belong"),
    ],
)
def test_a_wrong_checkpoint(checkpoint, tmp_path, name, change, cause):
    source = shutil.copytree(checkpoint, tmp_path / "source")
    (source / name).write_bytes(change((source / name).read_bytes()))
    with pytest.raises(ModelError, match=cause):
        convert(source, tmp_path)
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("network.weights", "cut", "Pull it again"),
        ("network.onnx", "cut", "Pull it again"),
        ("ctc.json", "[", "damaged"),
        ("ctc.json", json.dumps({"version": 2}), "later release"),
    ],
)
def test_a_damaged_model(folder, tmp_path, name, content, cause):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / name).write_text(content)
    with pytest.raises(ModelError, match=cause):
        CtcModel(copy)
