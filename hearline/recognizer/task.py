"""The grammars of one request, made ready for a recognizer."""

import math
from dataclasses import dataclass

from hearline.grammar import ActiveGrammar
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.grammar.transcription import TranscriptionGrammar
from hearline.languages import DEFAULT_LANGUAGE, names_language


@dataclass(frozen=True)
class Task:
    """Each recognizer adds what it has compiled from them."""

    grammars: tuple[ActiveGrammar, ...]
    """The voice grammars. A hypothesis names one by its index."""

    @property
    def languages(self) -> tuple[str, ...]:
        """The tag that each grammar is heard in. `prepare` gives the request's to those that declare none."""
        tags = (each.grammar.language for each in self.grammars)
        return tuple(tag if tag and names_language(tag) else DEFAULT_LANGUAGE.tag for tag in tags)

    @property
    def language(self) -> str:
        """For people to read: `en-US`, or `en-US, es-MX`."""
        return ", ".join(dict.fromkeys(self.languages))

    @property
    def searched_languages(self) -> list[str]:
        """Those that a first pass must speak: the grammars', and their tokens'."""
        return [
            tag
            for each, own in zip(self.grammars, self.languages, strict=True)
            if not isinstance(each.grammar, TranscriptionGrammar)
            for tag in (own, *sorted(set(each.grammar.word_graph().languages.values())))
        ]

    def mixes_languages(self, index: int) -> bool:
        return bool(self.grammars[index].grammar.word_graph().languages)

    @property
    def log_weights(self) -> list[float]:
        return [math.log(max(each.weight, 1e-30)) for each in self.grammars]

    @property
    def transcribes(self) -> bool:
        return any(isinstance(each.grammar, TranscriptionGrammar) for each in self.grammars)

    def is_free_speech(self, index: int) -> bool:
        return isinstance(self.grammars[index].grammar, NgramGrammar)
