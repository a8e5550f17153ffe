"""Prompts are judged by recognising them."""

import os
import subprocess

import pytest

from hearline.codecs.files import Audio
from hearline.gateway.dialin.prompts import Digits, PromptError, Text, render
from hearline.gateway.dialin.synthesizer import PROGRAMS, SynthesisError, Synthesizer
from hearline.gateway.dialin.templates import Template
from hearline.grammar import ActiveGrammar, load_uri
from hearline.recognizer.interface import ListenOptions
from tests.reference import program


def digits_in(recognizer, pcm):
    task = recognizer.prepare([ActiveGrammar("", load_uri("builtin:speech/digits"))])
    return recognizer.recognize(Audio(pcm), task, ListenOptions(), 0).to_json()["meaning"]


def test_digits_are_read_out_and_an_optional_part_without_its_value_is_left_out(recognizer):
    faults = []
    prompt = tuple(Digits(Template(text), optional=True) for text in ("{a.b}", "{missing}", "5-6789"))
    assert digits_in(recognizer, render(prompt, {"a": {"b": "01234"}}, faults.append)) == "0123456789"
    assert faults == ["{missing} has no value in this call"]


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        *((blank, "has no value") for blank in (None, "", " ", [], {})),
        *((other, "has letters, or no digit") for other in ("AB12", "--", True, "\u0661\u0662")),
        ("1" * 257, "limit of 256 characters"),
    ],
)
def test_digits_are_read_whole_or_not_at_all(value, cause):
    with pytest.raises(PromptError, match=cause):
        render((Digits(Template("1")), Digits(Template("{a}"))), {"a": value}, pytest.fail)


def test_zero_is_a_value(recognizer):
    assert digits_in(recognizer, render((Digits(Template("{a}")),), {"a": 0}, pytest.fail)) == "0"


@pytest.mark.parametrize(
    ("value", "cause"),
    [("", "has no value"), ("Wei \u674e", "Latin letters"), ("a " * 600, "limit of 1,000")],
)
def test_text_is_spoken_whole_or_not_at_all(value, cause):
    with pytest.raises(PromptError, match=cause):
        render((Text(Template("Paying {a} now"), Synthesizer("flite")),), {"a": value}, pytest.fail)


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_spoken_value_is_in_no_file_that_could_outlive_the_server(name, monkeypatch):
    program(name)
    links, run = [], subprocess.run

    def watched(command, **how):
        run(command, **how)
        assert "4111" not in " ".join(command)
        links.extend(os.stat(path).st_nlink for path in command if path.startswith("/"))

    monkeypatch.setattr("hearline.gateway.dialin.synthesizer.MAX_SECONDS", 300)
    monkeypatch.setattr(subprocess, "run", watched)
    assert len(Synthesizer(name).speak("Card 4111. Is that right?")) > 16000
    assert links == [0, 0]


def test_a_value_is_not_read_as_a_template():
    assert Template("{{{a}}} {b}").fill({"a": "{b}", "b": False}) == "{{b}} false"


def test_flite_speaks_a_value(recognizer, monkeypatch):
    program("flite")
    monkeypatch.setattr("hearline.gateway.dialin.synthesizer.MAX_SECONDS", 300)
    part = Text(Template("four {n} two"), Synthesizer("flite"))
    assert digits_in(recognizer, part.render({"n": "s\u00e9ven"})) == "472"


@pytest.mark.parametrize("name", PROGRAMS)
def test_text_that_looks_like_options_or_commands_is_only_spoken(name, tmp_path, monkeypatch):
    program(name)
    commands, run = [], subprocess.run
    monkeypatch.setattr("hearline.gateway.dialin.synthesizer.MAX_SECONDS", 300)
    monkeypatch.setattr(
        subprocess, "run", lambda command, **how: commands.append(command) or run(command, **how)
    )
    monkeypatch.chdir(tmp_path)
    assert len(Synthesizer(name).speak("--help -o made; $(touch made) [[\x01\x00")) > 8000
    assert ("made" in " ".join(commands[0]), list(tmp_path.iterdir())) == (False, [])


@pytest.mark.parametrize("name", PROGRAMS)
def test_pasted_text_sounds_like_typed_text(name, monkeypatch):
    program(name)
    monkeypatch.setattr("hearline.gateway.dialin.synthesizer.MAX_SECONDS", 300)
    speak = Synthesizer(name).speak
    assert len(speak("Zoe\u0308\u00a0is\u00a0calling\u00a0you")) == len(speak("Zo\u00eb is calling you"))


def test_a_failure_names_its_cause_and_not_the_text(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert Synthesizer.find() is None
    for text, cause in (("private", "flite gave no audio"), ("private " * 200, "limit of 1,000 characters")):
        with pytest.raises(SynthesisError, match=cause) as error:
            Synthesizer("flite").speak(text)
        assert "private" not in str(error.value)
