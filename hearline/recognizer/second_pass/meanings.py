"""Which meaning a free sentence has, by how near a sentence encoder puts it to each meaning's examples.

Three things speak for a meaning: the sentence's likeness to the mean of its examples, a kernel ridge
regression that learns what sets them apart from the other meanings', and the n-gram model's own weights
for words, which know the operator's terms where the encoder does not.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from hearline.compiled import Doubles, Floats
from hearline.grammar import Interpretation
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.grammar.ngrams.meanings import against_none, kept_examples
from hearline.grammar.ngrams.vocabulary import is_not_speech, written_words
from hearline.recognizer.second_pass.sentence_encoder import SentenceEncoder

CACHE_BYTES = 64 * 2**20
_ENTRY_BYTES = 2**20
_RIDGE = 0.1


class Weights(NamedTuple):
    """Of the evidence for a meaning, in its log odds against none."""

    likeness: float
    regression: float
    words: float
    log_examples: float
    inverse_examples: float
    log_meanings: float
    bias: float


WEIGHTS = Weights(
    likeness=17.03,
    regression=3.45,
    words=0.2,
    log_examples=-0.81,
    inverse_examples=0.4,
    log_meanings=-0.75,
    bias=-2.99,
)
"""From `python -m benchmarks.meanings --fit`."""


def _kernel(cosines: Floats) -> Floats:
    return np.square(np.maximum(cosines, 0))


class ExampleMeanings:
    """Encodes the examples once, which takes about 3 ms for each. Thread-safe.

    A model that has no examples, or whose examples are not English, is judged by its words alone.
    """

    def __init__(self, encoder: SentenceEncoder, grammar: NgramGrammar) -> None:
        self._encoder, self._meanings = encoder, grammar.meanings
        meanings = grammar.meanings.all if grammar.meanings else ()
        groups = [kept_examples(each.examples, len(meanings)) for each in meanings]
        sentences = [sentence for group in groups for sentence in group]
        self.uses_encoder = all(groups) and encoder.suits(sentences)
        self.nbytes = 0
        if self.uses_encoder:
            self._counts = np.array([len(group) for group in groups])
            self._examples = examples = encoder.encode(sentences)
            members = np.repeat(np.eye(len(groups), dtype=np.float32), self._counts, axis=0)
            self._centres = members.T @ examples
            self._centres /= np.linalg.norm(self._centres, axis=1, keepdims=True)
            gram = _kernel(examples @ examples.T)
            gram[np.diag_indices_from(gram)] += _RIDGE
            self._coefficients = np.linalg.solve(gram, members)
            self.nbytes = examples.nbytes + self._centres.nbytes + self._coefficients.nbytes

    def rank(self, text: str) -> list[tuple[Any, float]]:
        """Each meaning and its probability, best first; the rest is the chance of none."""
        words = written_words(text)
        return self.rank_words(words, [1.0] * len(words))

    def rank_words(self, words: Sequence[str], certainties: Sequence[float]) -> list[tuple[Any, float]]:
        if self._meanings is None or not _spoken(words):
            return []
        if self.uses_encoder:
            chances = against_none(self.evidence(words, certainties) @ np.array(WEIGHTS))
        else:
            chances = self._meanings.probabilities(words, certainties)
        return [
            (self._meanings.all[at].value, float(chances[at])) for at in np.argsort(-chances, kind="stable")
        ]

    def evidence(self, words: Sequence[str], certainties: Sequence[float]) -> Doubles:
        """A row for each meaning, with a column for each of the `Weights`."""
        assert self._meanings
        vector = self._encoder.encode([_spoken(words)])[0]
        return np.column_stack(
            [
                self._centres @ vector,
                _kernel(self._examples @ vector) @ self._coefficients,
                self._meanings.scores(words, certainties),
                np.log(self._counts),
                1 / self._counts,
                np.full(len(self._counts), np.log(len(self._counts))),
                np.ones(len(self._counts)),
            ]
        )


def _spoken(words: Sequence[str]) -> str:
    return " ".join(word for word in words if word and not is_not_speech(word))


@dataclass(frozen=True, slots=True, eq=False)
class _EncodedGrammar(NgramGrammar):
    by_examples: ExampleMeanings = field(repr=False)

    def readings(self, words: Sequence[str], certainties: Sequence[float], most: int) -> list[Interpretation]:
        """A word that the model lacks stays in the text, since it counts toward the meaning."""
        ranked = self.by_examples.rank_words(words, certainties)[:most]
        return [Interpretation(_spoken(words), meaning, chance) for meaning, chance in ranked]


_encoder_in = lru_cache(maxsize=1)(SentenceEncoder)


@cached(
    LRUCache(CACHE_BYTES, lambda each: each.nbytes + _ENTRY_BYTES),
    key=lambda grammar, folder: (grammar.digest, folder),
    condition=threading.Condition(),
)
def _meanings_of(grammar: NgramGrammar, folder: Path) -> ExampleMeanings:
    return ExampleMeanings(_encoder_in(folder), grammar)


def encoded(grammar: NgramGrammar, folder: Path) -> NgramGrammar:
    """The same model with its meanings from `ExampleMeanings`, by the encoder in `folder`."""
    meanings = _meanings_of(grammar, folder)
    if not meanings.uses_encoder:
        return grammar
    own = {each.name: getattr(grammar, each.name) for each in fields(NgramGrammar)}
    return _EncodedGrammar(**own, by_examples=meanings)
