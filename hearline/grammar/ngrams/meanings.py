"""Which meaning a free sentence has: logistic regression on its words and pairs of words.

Beside the meanings stands "none of them", whose score is always 0.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from hearline.grammar.ngrams.model import Logs
from hearline.grammar.words import fold

# Stored weights are keyed by these stems, so a change needs a new version of the format.
_ENDING = re.compile(r"(?<=[a-z]{3})(?:'s|ations?|ments?|ings?|ie[sd]|e[sd]?|(?<!s)s|y)$")
_DOUBLED = re.compile(r"(?<=[a-z]{2})([a-z])\1$")

_MOST_EXAMPLES = 2000
_MOST_EXAMPLES_OF_ONE = 100
_MOST_CHARACTERS = 100_000
_LONGEST_EXAMPLE = 200


def kept_examples(sentences: Iterable[str], meanings: int) -> tuple[str, ...]:
    """The first that fit in one meaning's share of the room, which bounds the time to encode them."""
    kept: dict[str, None] = {}
    most, room = min(_MOST_EXAMPLES // meanings, _MOST_EXAMPLES_OF_ONE), _MOST_CHARACTERS // meanings
    for whole in sentences:
        sentence = whole[: min(_LONGEST_EXAMPLE, _MOST_CHARACTERS // meanings)].strip()
        if len(kept) == most:
            break
        if 0 < len(sentence) <= room and sentence not in kept:
            kept[sentence], room = None, room - len(sentence)
    return tuple(kept)


def stem(word: str) -> str:
    return _DOUBLED.sub(r"\1", _ENDING.sub("", fold(word)))


def features(stems: Sequence[str], certainties: Sequence[float]) -> dict[str, float]:
    found: dict[str, float] = defaultdict(float)
    pairs = [(f"{a} {b}", min(p, q)) for (a, p), (b, q) in pairwise(zip(stems, certainties, strict=True))]
    for name, certainty in (*zip(stems, certainties, strict=True), *pairs):
        found[name] = max(found[name], certainty)
    return found


@dataclass(frozen=True)
class Meaning:
    value: Any
    bias: float
    weights: dict[str, float]
    examples: tuple[str, ...] = ()
    """A sample of its sentences, for a sentence encoder. Version 1 of the format has none."""


@dataclass(frozen=True, eq=False)
class Meanings:
    all: tuple[Meaning, ...]

    @cached_property
    def _by_feature(self) -> dict[str, list[tuple[int, float]]]:
        table = defaultdict(list)
        for index, meaning in enumerate(self.all):
            for name, weight in meaning.weights.items():
                table[name].append((index, weight))
        return dict(table)

    def scores(self, words: Sequence[str], certainties: Sequence[float]) -> Logs:
        """The log odds of each meaning against none. A doubtful word counts for less."""
        scores = np.array([meaning.bias for meaning in self.all], np.float64)
        for name, certainty in features([stem(word) for word in words], certainties).items():
            for index, weight in self._by_feature.get(name, ()):
                scores[index] += certainty * weight
        return scores

    def probabilities(self, words: Sequence[str], certainties: Sequence[float]) -> Logs:
        return against_none(self.scores(words, certainties))


def against_none(scores: Logs) -> Logs:
    """The probability of each meaning, from its log odds. What they lack of 1 is the chance of none."""
    odds = np.exp(np.append(scores, 0.0) - max(scores.max(), 0.0))
    return np.asarray(odds[:-1] / odds.sum())
