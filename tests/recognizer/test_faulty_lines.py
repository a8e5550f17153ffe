"""Recordings that were once misheard, at the default settings."""

import pytest

from hearline.api import Recognizer
from tests.reference import shared


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


@pytest.mark.parametrize(
    ("audio", "grammar", "meanings"),
    [
        ("faults/yes-with-far-talker.wav", "boolean", [True]),
        ("speech/spelling/0012.wav", "digits?length=8", [None]),
        ("speech/spelling/0063.wav", "digits?length=4", [None]),
        ("faults/thank-you.wav", "boolean", [None]),
        ("speech/commands/0513.wav", "boolean", [None]),
        ("faults/um-inside-account.wav", "digits", ["47192835"]),
        ("faults/no-wait-yes.wav", "boolean", [True, None]),
        ("faults/spelled-wood.wav", "alphanum", ["wood"]),
        ("faults/kilo-tango.wav", "alphanum?length=6", ["kt5502"]),
        ("faults/kilo-tango-after-2s-idle.wav", "alphanum?length=6", ["kt5502"]),
    ],
)
def test_the_right_result(recognizer, audio, grammar, meanings):
    assert recognizer.recognize(shared(audio), f"builtin:grammar/{grammar}")["meaning"] in meanings
