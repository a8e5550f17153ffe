"""What the second pass needs of a request's grammars, as plain data that can go to another process."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from hearline.grammar import Document, Grammar, WordGraph
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.grammar.transcription import TranscriptionGrammar
from hearline.recognizer.second_pass.language_codes import language_code
from hearline.recognizer.task import Task


@dataclass(frozen=True)
class GrammarData:
    digest: str
    words: WordGraph
    lexicons: tuple[Document, ...]

    @classmethod
    def of(cls, grammar: Grammar) -> "GrammarData":
        return cls(grammar.digest, grammar.word_graph(), grammar.lexicons)


class Kind(Enum):
    RULES = auto()
    NGRAMS = auto()
    MEANINGS = auto()
    """An n-gram model whose meaning may come from the transcript, whatever words that has."""
    TRANSCRIPT = auto()


class GrammarUse(NamedTuple):
    digest: str
    kind: Kind
    log_weight: float
    language: str
    """Whisper's code, or empty for a language that it lacks."""

    @classmethod
    def all_of(cls, task: Task) -> list["GrammarUse"]:
        weighed = zip(task.grammars, task.log_weights, strict=True)
        return [
            cls(each.grammar.digest, _kind(each.grammar), weight, language_code(each.grammar.language) or "")
            for each, weight in weighed
        ]


def _kind(grammar: Grammar) -> Kind:
    if isinstance(grammar, NgramGrammar):
        return Kind.MEANINGS if grammar.meanings else Kind.NGRAMS
    return Kind.TRANSCRIPT if isinstance(grammar, TranscriptionGrammar) else Kind.RULES
