"""Prompts are judged by recognising them."""

import numpy as np
import pytest

from hearline.codecs.files import Audio
from hearline.gateway.dialin.prompts import Digits, PromptError, Text, render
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
def test_text_is_spoken_whole_or_not_at_all(value, cause, synthesizer):
    with pytest.raises(PromptError, match=cause):
        render((Text(Template("Paying {a} now"), synthesizer),), {"a": value}, pytest.fail)


def test_a_value_is_not_read_as_a_template():
    assert Template("{{{a}}} {b}").fill({"a": "{b}", "b": False}) == "{{b}} false"


def test_flite_speaks_a_value(recognizer, synthesizer):
    part = Text(Template("four {n} two"), synthesizer)
    assert digits_in(recognizer, part.render({"n": "s\u00e9ven"})) == "472"


def test_a_value_is_not_read_as_markup(synthesizer):
    assert 8000 < len(synthesizer.speak('<speak><break time="30s"/></speak>')) < 10 * 8000


def test_text_and_digits_are_spoken_in_the_language_of_their_state(synthesizer):
    program("espeak-ng")
    spanish = synthesizer.speak("1 2 3", "es-MX")
    assert not np.array_equal(spanish, synthesizer.speak("1 2 3"))
    assert np.array_equal(Text(Template("1 2 {n}"), synthesizer, language="es-MX").render({"n": 3}), spanish)
    assert np.array_equal(Digits(Template("{n}"), False, "es-MX", synthesizer).render({"n": 123}), spanish)
