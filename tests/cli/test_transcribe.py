import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.recognizer.pulled.pull import pull
from tests.samples import TEXT, WAV, sentence
from tests.tiny_parakeet import write_checkpoint


def transcribe(*arguments):
    return CliRunner().invoke(build_app(), ["transcribe", *map(str, arguments)])


def documents(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.setenv("HEARLINE_MODELS", str(tmp_path / "models"))
    pull("english", write_checkpoint(tmp_path / "checkpoint"))


def test_without_the_model_it_says_what_to_run():
    done = transcribe(WAV, WAV, "--json")
    assert done.exit_code == 1 and "`hearline models pull english`" in str(done.exception)
    assert [(each["text"], each["words"], each["error"]) for each in documents(done)] == [
        ("", [], str(done.exception))
    ] * 2


def test_what_cannot_be_done():
    assert "models pull multilingual" in str(transcribe(WAV, "--language", "es-MX").exception)
    assert "'tlh' cannot be transcribed" in str(transcribe(WAV, "--language", "tlh").exception)
    assert "absent.txt" in str(transcribe(WAV, "--phrases", "absent.txt").exception)
    assert transcribe(WAV, "--json", "--format", "srt").exit_code == 2
    assert transcribe(WAV, WAV, "--format", "vtt").exit_code == 2


def test_one_object_for_each_file_and_a_bad_one_stops_no_other(tiny):
    done = transcribe("absent.wav", WAV, "--format", "JSON", "--language", "en_GB")
    bad, good = documents(done)
    assert (done.exit_code, good["error"], set(bad)) == (1, None, set(good))
    assert "absent.wav" in bad["error"] and "absent.wav" in done.stderr
    assert good["duration"] == pytest.approx(sentence().seconds, abs=0.01)


def test_it_needs_only_the_base_install(tiny):
    absent = ["onnx", "safetensors", "huggingface_hub", "torch", "transformers", "tokenizers"]
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({absent})); from hearline.cli.main import main; main()"
    )
    command = [sys.executable, "-c", code, "transcribe", WAV, "--format", "vtt", "--phrase", "x"]
    assert subprocess.check_output(command, text=True).startswith("WEBVTT\n")


def test_a_stereo_call_with_phrases(english, tmp_path):
    speech = sentence().pcm
    sides = np.stack([np.pad(speech, (0, 240_000)), np.pad(speech, (240_000, 0))], axis=1)
    soundfile.write(tmp_path / "call.wav", sides, 8000, "ULAW")
    (tmp_path / "names.txt").write_text("Kowalczyk\r\nSavage\r\n", "utf-16")
    (document,) = documents(
        transcribe(
            tmp_path / "call.wav", "--json", "--phrases", tmp_path / "names.txt", "--phrase", "Savings"
        )
    )
    expected = TEXT.replace("savings", "Savings")
    assert document["channels"] == [{"channel": 0, "text": expected}, {"channel": 1, "text": expected}]
    starts = [word["start"] for word in document["words"] if word["word"] == "please"]
    assert starts == pytest.approx([0.5, 30.5], abs=0.15)


def test_text_and_noise(english, tmp_path):
    swells = np.random.default_rng(0).normal(0, 0.1, 40_000) * np.sin(np.arange(40_000) / 3000) ** 8
    soundfile.write(tmp_path / "noise.wav", swells, 8000)
    assert transcribe(WAV, tmp_path / "noise.wav").stdout == f"{WAV}: {TEXT}\n{tmp_path / 'noise.wav'}: \n"
