"""A grammar as the second pass needs it: plain data that can go to another process, and its search graph."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hearline.grammar import GARBAGE, GARBAGE_TOKEN, Document, Grammar, WordGraph
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.grammar.transcription import TranscriptionGrammar
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.second_pass.piece_graph import Penalties, PieceGraph
from hearline.recognizer.second_pass.spellings import Spellings
from hearline.recognizer.task import Task

_MOST_GUESSED_TOKENS = 5000
_UNKNOWN_WORD_PENALTY = 6.0
"""For GARBAGE in an n-gram model, where it must not beat the rare words."""
_BYTES_A_TOKEN = 500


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
    """An n-gram model whose meaning comes from the transcript, whatever words that has."""
    TRANSCRIPT = auto()


class GrammarUse(NamedTuple):
    digest: str
    kind: Kind
    log_weight: float

    @classmethod
    def all_of(cls, task: Task) -> list["GrammarUse"]:
        weighed = zip(task.grammars, task.log_weights, strict=True)
        return [cls(each.grammar.digest, _kind(each.grammar), weight) for each, weight in weighed]


def _kind(grammar: Grammar) -> Kind:
    if isinstance(grammar, NgramGrammar):
        return Kind.MEANINGS if grammar.meanings else Kind.NGRAMS
    return Kind.TRANSCRIPT if isinstance(grammar, TranscriptionGrammar) else Kind.RULES


class SpelledGrammar:
    def __init__(self, data: GrammarData, pronouncer: Pronouncer, pieces: Sequence[str]) -> None:
        self.data, words, self._pronouncer = data, data.words, pronouncer
        self.spell = Spellings(pronouncer, data.lexicons, guesses=len(words.tokens) <= _MOST_GUESSED_TOKENS)
        self.penalties = replace(Penalties(), garbage=_UNKNOWN_WORD_PENALTY) if words.backoff else Penalties()
        self.graph = PieceGraph(words, self.spell, pieces, self.penalties)
        self.nbytes = self.graph.nbytes + _BYTES_A_TOKEN * (len(words.tokens) + 1)
        self._labels = {GARBAGE_TOKEN: GARBAGE} | {token: at for at, token in enumerate(words.tokens)}

    def said(self, tokens: Sequence[str]) -> tuple[str, ...]:
        """Without the hesitations that the first pass puts between the grammar's own tokens."""
        return tuple(token for token in tokens if token in self._labels)

    def weight(self, tokens: Sequence[str]) -> float:
        """Of the best way through the word graph; 0 if the tokens take none, as with a skipped GARBAGE."""
        words, reached = self.data.words, {0: 0.0}
        for token in tokens:
            following: dict[int, float] = {}
            for state, weight in reached.items():
                first, end = words.first_arc[state : state + 2]
                for arc in first + np.flatnonzero(words.label[first:end] == self._labels[token]):
                    target, total = int(words.target[arc]), weight + float(words.weight[arc])
                    following[target] = max(total, following.get(target, -math.inf))
            reached = following
        best = max((weight + float(words.final[state]) for state, weight in reached.items()), default=0.0)
        return best if best > -math.inf else 0.0

    def sound(self, tokens: Sequence[str]) -> tuple[str, ...]:
        """Equal for homophones."""
        spoken = [token for token in tokens if token != GARBAGE_TOKEN]
        ways = self._pronouncer.pronounce(spoken, self.data.lexicons)
        return tuple(phone for each in ways for way in each[:1] for phone in way)
