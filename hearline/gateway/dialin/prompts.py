"""What a caller hears: recordings, synthesised text and figures read aloud, joined in order."""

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

MAX_RECORDING_SECONDS = 600
MAX_FIGURES = 256
_FIGURES = Path(__file__).parent / "figures"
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

    def render(self, values: Values) -> Pcm:
        return self.synthesizer.speak(self.template.fill(values, self.synthesizer.speakable))


@dataclass(frozen=True, slots=True)
class Figures:
    """Digits, * and # one by one from shipped recordings. Spaces and punctuation are short pauses."""

    template: Template
    optional: bool = False

    def render(self, values: Values) -> Pcm:
        text = self.template.fill(values, _only_figures)
        if len(text) > MAX_FIGURES:
            raise PromptError(f"the digits are longer than the limit of {MAX_FIGURES} characters")
        return np.concatenate([_GAP[:0], *(_figure(_NAMES[c]) if c in _NAMES else _PAUSE for c in text)])


def _only_figures(value: str) -> str:
    if any(c.isalnum() and c not in _NAMES for c in value) or not any(c in _NAMES for c in value):
        raise PromptError("a value for digits has letters, or no digit; give it to say")
    return value


Part = Recording | Text | Figures
Prompt = tuple[Part, ...]


@cache
def _figure(name: str) -> Pcm:
    return read_audio(_FIGURES / f"{name}.wav").pcm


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
