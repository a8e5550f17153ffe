import json
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.recognizer.second_pass.whisper.free_text import greedy
from tests.samples import sentence

END, TIME = 9, np.arange(8000 * 6) / 8000


def said(choose):
    """By a model that likes the chosen token best, and the end next."""

    def log_probs(prefix):
        scores = np.full(END + 1, -9.0)
        scores[END], scores[choose(prefix)] = -2, -0.1
        return scores

    return greedy(
        SimpleNamespace(end=END, not_speech=[8]), SimpleNamespace(seconds=20, log_probs=log_probs), ()
    )


@pytest.mark.parametrize("turn", [(1,), (1, 2), (1, 2, 3, 1, 4, 5, 1, 6, 2, 2, 5)])
def test_a_loop_is_left_after_one_turn(turn):
    assert said(lambda prefix: turn[(len(prefix) - 1) % len(turn)] if prefix else 7) == (7, *turn)


def test_ten_zeros_are_no_loop_and_sounds_are_not_described():
    assert said(lambda prefix: (0, 1)[len(prefix) % 2] if len(prefix) < 20 else 8) == (0, 1) * 10


def transcribed(tmp_path, samples, *options):
    soundfile.write(tmp_path / "a.wav", samples, 8000)
    done = CliRunner().invoke(build_app(), ["transcribe", str(tmp_path / "a.wav"), "--json", *options])
    assert done.exit_code == 0, done.exception
    return json.loads(done.stdout)


def test_a_recording_longer_than_the_window_has_each_word_once_and_in_its_place(multilingual, tmp_path):
    once = np.pad(sentence().pcm, (0, 8 * 8000 - len(sentence().pcm)))
    found = transcribed(tmp_path, np.tile(once, 5))
    assert found["text"].count("from checking to savings") == 5
    starts = [word["start"] for word in found["words"] if word["word"] == "checking"]
    assert starts == pytest.approx([2.5 + 8 * turn for turn in range(5)], abs=0.25)


@pytest.mark.parametrize("language", ["en", "es", "ru"])
@pytest.mark.parametrize(
    "sound",
    [
        0 * TIME,
        np.random.default_rng(0).normal(0, 1, len(TIME)) * (TIME % 2 < 1),
        (np.sin(2 * np.pi * 440 * TIME) + np.sin(2 * np.pi * 480 * TIME)) * (TIME % 6 < 2),
        (np.sin(2 * np.pi * 697 * TIME) + np.sin(2 * np.pi * 1336 * TIME)) * (TIME % 0.3 < 0.1),
    ],
    ids=["silence", "noise", "ringing", "dtmf"],
)
def test_what_is_not_speech_has_no_text(multilingual, tmp_path, sound, language):
    line = np.random.default_rng(1).normal(0, 1e-4, len(TIME))
    assert transcribed(tmp_path, 0.1 * sound + line, "--language", language)["text"] == ""
