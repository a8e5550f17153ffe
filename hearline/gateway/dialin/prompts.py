"""What a caller hears: recordings, synthesised text and digits read aloud, joined in order."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import read_audio
from hearline.compiled import Pcm
from hearline.errors import HearlineError
from hearline.gateway.dialin.synthesizer import Synthesizer
from hearline.gateway.dialin.templates import Template, Values
from hearline.languages import DEFAULT_LANGUAGE, primary_subtag
from hearline.synthesis.say_as import written

MAX_RECORDING_SECONDS = 600
MAX_DIGITS = 256
_DIGITS_FOLDER = Path(__file__).parent / "digits"
_NAMES = {"*": "star", "#": "pound", **{digit: digit for digit in "0123456789"}}
_GAP = np.zeros(SAMPLE_RATE * 8 // 100, np.int16)
_PAUSE = np.zeros(SAMPLE_RATE // 5, np.int16)


class PromptError(HearlineError):
    """A prompt cannot be played whole. The message holds no value."""


@dataclass(frozen=True, slots=True, eq=False)
class Recording:
    pcm: Pcm
    optional = False

    def render(self, values: Values) -> Pcm:
        return self.pcm


@dataclass(frozen=True, slots=True)
class Text:
    template: Template
    synthesizer: Synthesizer
    optional: bool = False
    language: str = DEFAULT_LANGUAGE.tag

    def render(self, values: Values) -> Pcm:
        return self.synthesizer.speak(self.template.fill(values), self.language)


@dataclass(frozen=True, slots=True)
class Digits:
    """Digits, * and # one by one. Spaces and punctuation are short pauses.

    English has shipped recordings, and any other language needs the synthesizer.
    """

    template: Template
    optional: bool = False
    language: str = DEFAULT_LANGUAGE.tag
    synthesizer: Synthesizer | None = None

    def render(self, values: Values) -> Pcm:
        text = self.template.fill(values, _only_digits)
        if len(text) > MAX_DIGITS:
            raise PromptError(f"the digits are longer than the limit of {MAX_DIGITS} characters")
        if self.synthesizer and primary_subtag(self.language) != "en":
            digits = " ".join(re.findall("[0-9*#]+", text))
            return self.synthesizer.speak(written(digits, "digits", "", self.language) or "", self.language)
        return np.concatenate([_GAP[:0], *(_digit_audio(_NAMES[c]) if c in _NAMES else _PAUSE for c in text)])


def _only_digits(value: str) -> str:
    if any(c.isalnum() and c not in _NAMES for c in value) or not any(c in _NAMES for c in value):
        raise PromptError("a value for digits has letters, or no digit; give it to say")
    return value


Part = Recording | Text | Digits
Prompt = tuple[Part, ...]


@cache
def _digit_audio(name: str) -> Pcm:
    return read_audio(_DIGITS_FOLDER / f"{name}.wav").pcm


def render(prompt: Prompt, values: Values, left_out: Callable[[str], None]) -> Pcm:
    """Blocks. Only an optional part may be left out: without any other, the rest could say what is untrue."""
    pieces = [_GAP[:0]]
    for part in prompt:
        try:
            pieces += [part.render(values), _GAP]
        except HearlineError as error:
            if not part.optional:
                raise PromptError(str(error)) from None
            left_out(str(error))
    return np.concatenate(pieces)
