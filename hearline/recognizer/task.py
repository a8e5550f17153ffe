"""The grammars of one request, made ready for a recognizer."""

import math
from dataclasses import dataclass

from hearline.grammar import ActiveGrammar
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.grammar.transcription import TranscriptionGrammar


@dataclass(frozen=True)
class Task:
    """Each recognizer adds what it has compiled from them."""

    grammars: tuple[ActiveGrammar, ...]
    """The voice grammars. A hypothesis names one by its index."""

    @property
    def log_weights(self) -> list[float]:
        return [math.log(max(each.weight, 1e-30)) for each in self.grammars]

    @property
    def transcribes(self) -> bool:
        return any(isinstance(each.grammar, TranscriptionGrammar) for each in self.grammars)

    def is_free_speech(self, index: int) -> bool:
        return isinstance(self.grammars[index].grammar, NgramGrammar)
