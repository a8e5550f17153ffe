"""The probability of each sentence, from what both passes make of it.

A small network scores each sentence's features. A softmax over those scores, with 0 for "none of these",
gives probabilities, so a sentence's confidence also falls where the speech is outside the grammars.
"""

import json
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from hearline.compiled import Doubles, Floats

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
