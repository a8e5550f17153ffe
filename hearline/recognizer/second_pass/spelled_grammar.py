"""A grammar made ready for the search over word pieces."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hearline.grammar import GARBAGE, GARBAGE_TOKEN
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.second_pass.grammar_data import GrammarData
from hearline.recognizer.second_pass.piece_graph import Penalties, PieceGraph
from hearline.recognizer.second_pass.spellings import Spellings

_MOST_GUESSED_TOKENS = 5000
_UNKNOWN_WORD_PENALTY = 6.0
"""For GARBAGE in an n-gram model, where it must not beat the rare words."""
_BYTES_A_TOKEN = 500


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
