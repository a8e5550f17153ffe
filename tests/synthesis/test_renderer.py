import os
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from onnxruntime import RunOptions, set_seed

from hearline.codecs.files import Audio
from hearline.grammar import ActiveGrammar, Document, load_uri
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models
from hearline.synthesis.errors import SynthesisError, UnsupportedLanguage
from hearline.synthesis.items import Sentence
from hearline.synthesis.level import leveled
from hearline.synthesis.renderer import Renderer
from hearline.synthesis.script import parse
from hearline.synthesis.style import Style
from hearline.synthesis.voices import Voice, voice_for
from tests.reference import program

PROGRAMS = ("flite", "espeak-ng")


@pytest.fixture
def renderer():
    """The pulled voice varies at random, from the seed that is set when it loads."""
    set_seed(0)
    return Renderer()


@pytest.fixture(scope="module")
def recognizer():
    return Models.load(None).for_language()


@pytest.fixture(params=["piper", *PROGRAMS])
def voice(request):
    if request.param == "piper":
        request.getfixturevalue("voice_en")
        return voice_for("en")
    return Voice(request.param, Path(program(request.param)), "en-us")


def sentence(text, **style):
    return Sentence(tuple(text.split()), Style(**style))


def dbfs(pcm):
    return 10 * np.log10(np.mean(np.square(pcm / 32768)))


@pytest.mark.parametrize("voice", ["piper", "flite"], indirect=True)
@pytest.mark.parametrize(
    ("kind", "value"), [("currency", "USD18.04"), ("date", "????0113"), ("time", "0530p")]
)
def test_a_builtins_result_is_recognised_back(renderer, recognizer, voice, kind, value):
    (item,) = parse(Document(f'<speak><say-as type="{kind}">{value}</say-as></speak>'.encode(), ""), Style())
    audio = Audio(np.pad(renderer.render(item, voice, 8000), 4000))
    task = recognizer.prepare([ActiveGrammar("", load_uri(f"builtin:speech/{kind}"))])
    assert recognizer.recognize(audio, task, ListenOptions(), 0).to_json()["meaning"] == value


@pytest.mark.parametrize("rate", [8000, 16000])
def test_every_voice_has_one_level_and_starts_at_once(renderer, voice, rate):
    pcm = renderer.render(sentence("Many thanks for calling"), voice, rate)
    assert 0.8 < len(pcm) / rate < 2.5
    assert -23 < dbfs(pcm) < -19
    assert dbfs(pcm[: rate // 8]) > -45


def test_prosody_changes_length_level_and_pitch(renderer, voice):
    def period(pcm):
        frames = pcm[: len(pcm) // 400 * 400].reshape(-1, 400).astype(float)
        loud = frames[frames.std(axis=1) > np.median(frames.std(axis=1))]
        return np.median([30 + np.correlate(each, each, "full")[429:540].argmax() for each in loud])

    usual, slow, soft, low, high = (
        renderer.render(sentence("We were all away a year ago", **style), voice, 8000)
        for style in ({}, {"rate": 0.6}, {"volume": 0.5}, {"pitch": 0.8}, {"pitch": 1.3})
    )
    assert len(slow) > 1.25 * len(usual)
    assert dbfs(soft) == pytest.approx(dbfs(usual) - 6, abs=1.5)
    assert period(low) > 1.2 * period(high)
    assert len(high) == pytest.approx(len(usual), rel=0.3)


def test_a_loud_prompt_is_limited_and_not_clipped():
    samples = np.sin(np.arange(8000, dtype=np.float32)) * np.repeat([0.1, 1, 0.1], [4000, 80, 3920])
    pcm = leveled(samples, 8000, 2.0)
    assert 20000 < np.abs(pcm).max() <= 32768 * 10 ** (-3 / 20)
    assert np.corrcoef(pcm[4000:4080], samples[4000:4080])[0, 1] > 0.999


def test_punctuation_alone_is_silent(renderer, voice):
    assert len(renderer.render(sentence("-- ..."), voice, 8000)) == 0


@pytest.mark.parametrize(("word", "meaning"), [("Yes", True), ("No", False)])
def test_a_word_alone_is_clear_and_comes_without_its_carrier(renderer, recognizer, voice_en, word, meaning):
    pcm = renderer.render(sentence(word), voice_for("en"), 8000)
    task = recognizer.prepare([ActiveGrammar("", load_uri("builtin:speech/boolean"))])
    assert (
        recognizer.recognize(Audio(np.pad(pcm, 4000)), task, ListenOptions(), 0).to_json()["meaning"]
        == meaning
    )
    assert len(pcm) < 8000


def test_a_run_can_be_stopped(renderer, voice_en):
    run = RunOptions()
    run.terminate = True
    with pytest.raises(InterruptedError):
        renderer.render(sentence("Hello"), voice_for("en"), 8000, run)


@pytest.mark.parametrize("voice", PROGRAMS, indirect=True)
def test_text_is_only_spoken_and_is_in_no_command_or_named_file(renderer, voice, monkeypatch, tmp_path):
    links, run = [], subprocess.run

    def watched(command, **how):
        run(command, **how)
        assert "made" not in " ".join(command)
        links.extend(os.stat(path).st_nlink for path in command[1:] if path.startswith("/"))

    monkeypatch.setattr(subprocess, "run", watched)
    monkeypatch.chdir(tmp_path)
    assert len(renderer.render(sentence("--help -o made; $(touch made) [[\x01\x00"), voice, 8000)) > 8000
    assert (links, list(tmp_path.iterdir())) == ([0, 0], [])


def test_pasted_text_sounds_like_typed_text(renderer):
    program("espeak-ng")
    pasted, typed = (sentence(text, language="fr") for text in ("Zoe\u0301\u00a0appelle", "Zo\u00e9 appelle"))
    assert np.array_equal(*(renderer.render(each, voice_for("fr"), 8000) for each in (pasted, typed)))


def test_a_failure_names_its_cause_and_not_the_text(renderer, tmp_path):
    missing = Voice("flite", tmp_path / "flite")
    for voice, cause in ((missing, "flite gave no audio"), (replace(missing, engine="piper"), "models pull")):
        with pytest.raises(SynthesisError, match=cause) as error:
            renderer.render(sentence("private"), voice, 8000)
        assert "private" not in str(error.value)


def test_only_english_gets_the_english_voice(voice_en):
    program("espeak-ng")
    assert voice_for("EN_gb").engine == "piper"
    names = [voice_for(tag).name for tag in ("es-US", "es-ES", "fr-CA", "ru", "pt-BR")]
    assert names == ["es-419", "es", "fr", "ru", "pt-br"]
    with pytest.raises(UnsupportedLanguage, match="no voice speaks xx-yy"):
        voice_for("xx-YY")


def test_with_no_voice_the_error_gives_the_command(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SynthesisError, match="hearline models pull voice-en"):
        voice_for("en-US")
    with pytest.raises(UnsupportedLanguage, match="install espeak-ng"):
        voice_for("es")
