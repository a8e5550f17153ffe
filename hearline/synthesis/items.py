"""What a prompt is parsed into: small items, played in order."""

from dataclasses import dataclass, field
from typing import Literal

from hearline.synthesis.style import Style


@dataclass(frozen=True, slots=True)
class SayAs:
    text: str
    """A value as it is usually written. The words around it do not change how it is read."""


@dataclass(frozen=True, slots=True)
class Phoneme:
    text: str
    """Spoken in its place by a voice that takes no phones."""
    phones: tuple[str, ...]
    """ARPAbet. A vowel ends in its stress (0, 1 or 2), if the transcription gave any."""


Span = str | SayAs | Phoneme


@dataclass(frozen=True, slots=True)
class Sentence:
    """A sentence, or a part of one that is long or has markup inside. Equal ones sound the same."""

    spans: tuple[Span, ...] = field(repr=False)
    style: Style
    ending: str = "."
    """One of `.?!`, or a comma where the sentence goes on."""
    starts: Literal["paragraph", "sentence"] | None = field(default="sentence", compare=False)
    """None for the later parts of a sentence."""
    before: str = field(default="", repr=False)
    """The last words of the earlier parts, which may tell how a number is read."""

    @property
    def word_count(self) -> int:
        """As written."""
        return sum(len((span if isinstance(span, str) else span.text).split()) for span in self.spans)


@dataclass(frozen=True, slots=True)
class Pause:
    seconds: float


@dataclass(frozen=True, slots=True)
class Mark:
    name: str
    """Printable, and on one line."""


@dataclass(frozen=True, slots=True)
class AudioFile:
    uri: str = field(repr=False)
    """Resolved against xml:base and the document's own URI."""
    fallback: tuple["Item", ...] | None = None
    """What to play if the file cannot be. None if the element was empty."""
    volume: float = 1.0


Item = Sentence | Pause | Mark | AudioFile
