"""`hearline train` from end to end, on one sentence."""

import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.recognizer.acoustics import AcousticModel
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.engine import Engine, ListenOptions
from hearline.transcode.mel import MelAnalysis
from tests.samples import GRAMMAR, TEXT, WAV, sentence

torch = pytest.importorskip("torch", reason="needs the train extra")
pytest.importorskip("onnx", reason="needs the train extra")
HELD_OUT_SPEAKER = "6"


def train(folder, hours, manifest="list.tsv"):
    options = [
        "--corpus",
        f"manifest={folder / manifest}",
        "--work",
        folder / "work",
        "--out",
        folder / "out",
    ]
    return CliRunner().invoke(build_app(), ["train", *map(str, options), "--hours", str(hours)])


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
    first, second = train(folder, 0.07), train(folder, 0.1)
    assert (first.exit_code, second.exit_code) == (0, 0), (first.exception, second.exception)
    assert "junk.wav" in first.stderr
    assert "held-out speakers" in first.stderr
    assert "resuming at step 2 of 3" in second.stderr
    assert "Aligning" not in second.stderr
    assert "Recordings listed in a manifest" in (folder / "out/MODEL_CARD.md").read_text()
    engine = Engine(folder / "out")
    task = engine.prepare([ActiveGrammar("g", load_grammar(GRAMMAR.read_bytes()))])
    assert engine.recognize(sentence(), task, ListenOptions(), 0).status == "match"

    (folder / "other.tsv").write_text("audio\ttext\na.wav\tsomething else")
    assert "another --work folder" in str(train(folder, 0.1, "other.tsv").exception)
    assert_the_export_computes_what_the_network_does(folder)


def assert_the_export_computes_what_the_network_does(folder):
    from hearline.training.network import LOOK_AHEAD, PAST, Network

    settings, network = ModelSettings.load(folder / "out"), Network(32)
    network.load_state_dict(torch.load(folder / "work/checkpoint.pt")["network"])
    analysis = MelAnalysis(settings.features)
    cepstra = analysis.of_recording(sentence().pcm.astype(np.float32))
    stacked = cepstra[np.arange(0, len(cepstra) - 4, 3)[:, None] + np.arange(5)]
    expected = network(torch.from_numpy(stacked))[:, :118].log_softmax(1).detach().numpy()
    exported = AcousticModel(folder / "out", settings, analysis.silence)
    outputs = exported.run(stacked.reshape(1, len(stacked), -1), [exported.initial_state])[0][0]
    assert np.abs(outputs[PAST + LOOK_AHEAD :, :118] - expected).mean() < 0.05 * expected.std()
