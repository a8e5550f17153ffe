"""`hearline train` from end to end, on one sentence."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.recognizer.bundle import SHIPPED_MODEL, ModelSettings
from hearline.recognizer.hybrid.acoustics import AcousticModel
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.transcode.mel import MelAnalysis
from tests.samples import GRAMMAR, TEXT, WAV, sentence

torch = pytest.importorskip("torch", reason="needs the train extra")
pytest.importorskip("onnx", reason="needs the train extra")
HELD_OUT_SPEAKER = "6"


@pytest.fixture(autouse=True)
def few_batches_and_noises(monkeypatch):
    monkeypatch.setattr("hearline.training.bundling.TYPICAL_BATCHES", 1)
    monkeypatch.setattr("hearline.training.trainer._HELD_OUT_BATCHES", 1)
    monkeypatch.setattr("hearline.training.noises._CLIPS_OF_A_KIND", 4)


def train(folder, hours, *more, manifest="list.tsv"):
    options = [
        "--corpus",
        f"manifest={folder / manifest}",
        "--work",
        folder / "work",
        "--out",
        folder / "out",
    ]
    return CliRunner().invoke(build_app(), ["train", *map(str, [*options, *more]), "--hours", str(hours)])


def write_corpus(folder):
    for name in "abc":
        shutil.copy(WAV, folder / f"{name}.wav")
    (folder / "junk.wav").write_text("junk")
    rows = [
        f"a.wav\t{TEXT}\t",
        f"b.wav\t{TEXT.replace('from', 'qfrom')}\t",
        f"c.wav\t{TEXT}\t{HELD_OUT_SPEAKER}",
    ]
    (folder / "list.tsv").write_text("\n".join(["audio\ttext\tspeaker", *rows, "junk.wav\tyes\t"]))


def test_training_resumes_and_writes_a_bundle_that_loads(tmp_path):
    folder = tmp_path
    write_corpus(folder)
    first, second = train(folder, 0.07), train(folder, 0.14)
    assert (first.exit_code, second.exit_code) == (0, 0), (first.exception, second.exception)
    assert "junk.wav" in first.stderr
    assert "held-out speakers" in first.stderr
    assert "resuming at step 1 of 2" in second.stderr
    assert "Aligning" not in second.stderr
    assert "Recordings listed in a manifest" in (folder / "out/MODEL_CARD.md").read_text()
    recognizer = HybridRecognizer(folder / "out")
    task = recognizer.prepare([ActiveGrammar("g", load_grammar(GRAMMAR.read_bytes()))])
    assert recognizer.recognize(sentence(), task, ListenOptions(), 0).status == "match"

    (folder / "other.tsv").write_text("audio\ttext\na.wav\tsomething else")
    assert "another --work folder" in str(train(folder, 0.1, manifest="other.tsv").exception)
    assert_the_export_computes_what_the_network_does(folder)


def test_a_run_from_a_bundle_keeps_its_skill_and_credits_and_labels_bare_audio(tmp_path):
    if not (shutil.which("flite") and shutil.which("espeak-ng")):
        pytest.skip("needs flite and espeak-ng")
    write_corpus(tmp_path)
    (tmp_path / "bare").mkdir()
    shutil.copy(WAV, tmp_path / "bare/d.wav")
    (tmp_path / "bare/e.wav").write_text("junk")
    more = ["--from", SHIPPED_MODEL, "--synthetic", 3, "--untranscribed", f"manifest={tmp_path / 'bare'}"]
    done = train(tmp_path, 0.07, *more)
    assert done.exit_code == 0, done.exception
    assert "kept 1 of 2 model-labelled" in done.stderr
    assert TEXT.split()[0] in (tmp_path / "work/transcripts.jsonl").read_text()
    card = (tmp_path / "out/MODEL_CARD.md").read_text()
    assert all(credit in card for credit in ("model-labelled words", "flite", "LibriSpeech", "ESC-10"))
    recognizer = HybridRecognizer(tmp_path / "out")
    task = recognizer.prepare([ActiveGrammar("g", load_grammar(GRAMMAR.read_bytes()))])
    assert recognizer.recognize(sentence(), task, ListenOptions()).to_json()["text"] == TEXT


def assert_the_export_computes_what_the_network_does(folder):
    from hearline.training.network import LOOK_AHEAD, PAST, Network

    settings, network = ModelSettings.load(folder / "out"), Network(33)
    network.load_state_dict(torch.load(folder / "work/checkpoint.pt")["average"])
    analysis = MelAnalysis(settings.features)
    cepstra = np.pad(analysis.of_recording(sentence().pcm.astype(np.float32)), ((0, 0), (0, 1)))
    stacked = cepstra[np.arange(0, len(cepstra) - 4, 3)[:, None] + np.arange(5)]
    expected = network(torch.from_numpy(stacked))[:, :118].log_softmax(1).detach().numpy()
    exported = AcousticModel(folder / "out", settings, analysis.silence)
    outputs = exported.run(stacked.reshape(1, len(stacked), -1), [exported.initial_state])[0][0]
    assert np.abs(outputs[PAST + LOOK_AHEAD :, :118] - expected).mean() < 0.05 * expected.std()


def test_the_learning_rate_sets_how_far_the_weights_move(tmp_path):
    write_corpus(tmp_path)
    weights = []
    for rate in (1e-9, 0.1, 0.2):
        assert train(tmp_path, 0.07, "--from", SHIPPED_MODEL, "--learning-rate", rate).exit_code == 0
        weights.append(torch.load(tmp_path / "work/checkpoint.pt")["network"]["blocks.0.mix.weight"])
        (tmp_path / "work/checkpoint.pt").unlink()
    short, far = (float((each - weights[0]).norm()) for each in weights[1:])
    assert short > 0
    assert far == pytest.approx(2 * short, rel=0.01)


@pytest.mark.parametrize("rate", ["0", "-1", "nan", "inf"])
def test_a_learning_rate_must_be_positive(tmp_path, rate):
    refused = train(tmp_path, 1, "--learning-rate", rate)
    assert refused.exit_code == 2
    assert "positive" in refused.stderr


def test_a_teacher_labels_bare_audio(tmp_path):
    pytest.importorskip("tokenizers", reason="needs the models extra")
    hub = pytest.importorskip("huggingface_hub", reason="needs the models extra")
    if not (config := hub.try_to_load_from_cache("openai/whisper-tiny.en", "config.json")):
        pytest.skip("needs openai/whisper-tiny.en in Hugging Face's cache")
    write_corpus(tmp_path)
    (tmp_path / "bare").mkdir()
    for name, first, end in (("d", 2.3, 9), ("e", 0, 0.05)):
        soundfile.write(
            tmp_path / f"bare/{name}.wav", sentence().pcm[int(first * 8000) : int(end * 8000)], 8000
        )
    bare = ["--untranscribed", f"manifest={tmp_path / 'bare'}", "--teacher", Path(config).parent]
    done = train(tmp_path, 0.07, "--from", SHIPPED_MODEL, "--threads", 2, *bare)
    assert done.exit_code == 0, done.exception
    assert "kept 1 of 2 model-labelled" in done.stderr
    assert '"to", "savings"]' in (tmp_path / "work/transcripts.jsonl").read_text()
    assert "model-labelled words" in (tmp_path / "out/MODEL_CARD.md").read_text()


def test_a_teacher_needs_audio_to_label(tmp_path):
    refused = train(tmp_path, 1, "--teacher", tmp_path)
    assert refused.exit_code == 2
    assert "--teacher" in refused.stderr


def test_two_threads_learn_what_one_does(tmp_path):
    write_corpus(tmp_path)
    weights = []
    for threads in (1, 2):
        assert train(tmp_path, 0.14, "--from", SHIPPED_MODEL, "--threads", threads).exit_code == 0
        weights.append(torch.load(tmp_path / "work/checkpoint.pt")["network"])
        (tmp_path / "work/checkpoint.pt").unlink()
    torch.testing.assert_close(*weights, rtol=0, atol=1e-6)


def test_keeping_a_share_of_the_start_moves_every_weight_that_far_back():
    from hearline.training.network import Network
    from hearline.training.recovery import move_back, recover_weights

    network = Network(33)
    recover_weights(network, SHIPPED_MODEL)
    start = [each.detach().clone() for each in network.parameters()]
    for weights in network.parameters():
        weights.data += 1
    move_back(network, SHIPPED_MODEL, 0.25)
    torch.testing.assert_close(list(network.parameters()), [each + 0.75 for each in start])


@pytest.mark.parametrize(("share", "has_start"), [("-0.1", True), ("1", True), ("nan", True), ("0.5", False)])
def test_the_kept_share_is_a_share_of_a_start(tmp_path, share, has_start):
    refused = train(tmp_path, 1, "--keep", share, *["--from", SHIPPED_MODEL] * has_start)
    assert refused.exit_code == 2
    assert "--keep" in refused.stderr
