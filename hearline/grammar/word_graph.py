"""The form of a grammar that the search takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hearline.grammar.automaton import WEIGHT_SCALE
from hearline.grammar.optimize import State
from hearline.grammar.tree import GARBAGE_TOKEN
from hearline.grammar.words import LANGUAGE_MARK, split_language

GARBAGE = -1
"""The label of an arc that takes any speech. The graph has another way past it where it may be skipped."""


class Backoff(NamedTuple):
    """Where each state of an n-gram model may go without a word, or -1, and the weight of that."""

    target: NDArray[np.int32]
    weight: NDArray[np.float32]


@dataclass(frozen=True, slots=True, eq=False)
class WordGraph:
    """A weighted acceptor without empty arcs. State 0 starts, and every state leads to a final one.

    A grammar that matches nothing is one state that is not final.
    """

    tokens: Sequence[str]
    states: int
    source: NDArray[np.int32]
    """Ascending."""
    target: NDArray[np.int32]
    label: NDArray[np.int32]
    """An index into `tokens`, or GARBAGE."""
    weight: NDArray[np.float32]
    """Natural log, never positive: the likeliest alternative of each choice has 0."""
    final: NDArray[np.float32]
    """The weight of ending in each state; -inf where a sentence cannot end."""
    first_arc: NDArray[np.int32]
    """The arcs of state s are first_arc[s] to first_arc[s + 1]."""
    backoff: Backoff | None = None
    """Only an n-gram model has empty arcs. Its weights are log probabilities. No arc enters state 0."""
    languages: Mapping[int, str] = field(default_factory=dict)
    """By label, the subtag of each token that is in another language than the grammar."""

    def leaving(self, state: int) -> list[tuple[str, int, float]]:
        """Token, target and weight of each arc out of a state."""
        span = slice(self.first_arc[state], self.first_arc[state + 1])
        tokens = [
            GARBAGE_TOKEN if label == GARBAGE else self.tokens[label] for label in self.label[span].tolist()
        ]
        return list(zip(tokens, self.target[span].tolist(), self.weight[span].tolist(), strict=True))

    def is_final(self, state: int) -> bool:
        return bool(self.final[state] > -np.inf)


def word_list(tokens: Sequence[str], target: int, weight: float, final: Sequence[float]) -> WordGraph:
    """An arc for each token, from state 0 to `target`. `final` has a weight for each state."""
    count = len(tokens)
    return WordGraph(
        tokens=tokens,
        states=len(final),
        source=np.zeros(count, np.int32),
        target=np.full(count, target, np.int32),
        label=np.arange(count, dtype=np.int32),
        weight=np.full(count, weight, np.float32),
        final=np.array(final, np.float32),
        first_arc=np.array([0, *[count] * len(final)], np.int32),
    )


def pack(states: list[State]) -> WordGraph:
    arcs = [arc for state in states for arc in state.arcs]
    labels = {GARBAGE_TOKEN: GARBAGE}
    label = np.array([labels.setdefault(arc[0], len(labels) - 1) for arc in arcs], np.int32)
    counts = [len(state.arcs) for state in states]
    final = [-np.inf if state.final is None else state.final / WEIGHT_SCALE for state in states]
    tokens, languages = list(labels)[1:], {}
    for index, token in enumerate(tokens):
        if LANGUAGE_MARK in token:
            tokens[index], languages[index] = split_language(token)
    return WordGraph(
        tokens=tuple(tokens),
        languages=languages,
        states=len(states),
        source=np.repeat(np.arange(len(states), dtype=np.int32), counts),
        target=np.array([arc[1] for arc in arcs], np.int32),
        label=label,
        weight=np.array([arc[2] for arc in arcs], np.float32) / np.float32(WEIGHT_SCALE),
        final=np.array(final, np.float32),
        first_arc=np.cumsum([0, *counts], dtype=np.int32),
    )
