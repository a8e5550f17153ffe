"""The probability of each sentence, from what both passes make of it.

A small network scores each sentence's features. A softmax over those scores, with 0 for "none of these",
gives probabilities, so a sentence's confidence also falls where the speech is outside the grammars.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

import numpy as np

from hearline.compiled import Doubles, Floats
from hearline.recognizer.results import Hypothesis, Word

WEIGHTS_FILE = Path(__file__).with_name("combination.json")
"""From `python -m hearline.training.second_pass`."""


@dataclass(frozen=True)
class Combination:
    direct: Doubles
    hidden: Doubles
    hidden_bias: Doubles
    output: Doubles
    bias: Doubles

    def probabilities(self, features: Floats) -> Doubles:
        scores = features @ self.direct + np.tanh(features @ self.hidden + self.hidden_bias) @ self.output
        scores = scores + self.bias
        return np.asarray(np.exp(scores - np.logaddexp.reduce(scores, initial=0.0)))

    def save(self, path: Path) -> None:
        rounded = {each.name: getattr(self, each.name).round(4).tolist() for each in fields(self)}
        path.write_text(json.dumps(rounded, separators=(",", ":")) + "\n")


@cache
def shipped() -> Combination:
    return Combination(
        **{name: np.array(each) for name, each in json.loads(WEIGHTS_FILE.read_bytes()).items()}
    )


def revised(
    sounds: Sequence[Sequence[tuple[int, Sequence[Word]]]], chances: Sequence[float]
) -> list[Hypothesis]:
    """Best first. Each sound has its probability, and its sentences as a grammar's index and words."""
    found = []
    for at in sorted(range(len(chances)), key=lambda at: -chances[at]):
        others = [(sounds[other][0][1], chance) for other, chance in enumerate(chances) if other != at]
        for index, words in sounds[at]:
            rated = tuple(replace(word, confidence=_agreement(word, chances[at], others)) for word in words)
            found.append(Hypothesis(index, rated, chances[at], chances[at] / sum(chances), at, True))
    return found


def _agreement(word: Word, own: float, others: Sequence[tuple[Sequence[Word], float]]) -> float:
    """The chance of its own sentence, and of the others that have this word at about this time."""
    return own + sum(
        chance
        for words, chance in others
        if any(each.word == word.word and each.start < word.end and word.start < each.end for each in words)
    )
