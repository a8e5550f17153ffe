"""Sentences of a word graph: random ones to show an author, and many to check. GARBAGE is left unsaid."""

import math
import random
from collections import deque
from collections.abc import Iterator
from functools import cache
from itertools import accumulate

from hearline.grammar.tree import GARBAGE_TOKEN
from hearline.grammar.word_graph import WordGraph

Sentence = tuple[str, ...]

_CHANCE_TO_STOP = 0.3
_LONGEST_WANDER = 30


class Sentences:
    def __init__(self, graph: WordGraph) -> None:
        self._graph = graph
        self._leaving = cache(graph.leaving)
        self._step_to_end = self._shortest_steps()

    def sampled(self, seed: int) -> Iterator[Sentence]:
        """Endless, with repeats, unless the grammar matches nothing. Follows the weights."""
        chance = random.Random(seed)
        odds = cache(
            lambda state: list(accumulate(math.exp(max(arc[2], -50)) for arc in self._leaving(state)))
        )
        while self._step_to_end:
            tokens: list[str] = []
            state = 0
            while len(tokens) < _LONGEST_WANDER and (arcs := self._leaving(state)):
                if chance.random() < _CHANCE_TO_STOP * math.exp(self._graph.final[state]):
                    break
                token, state, _ = chance.choices(arcs, cum_weights=odds(state))[0]
                tokens.append(token)
            yield _spoken((*tokens, *self._ending(state)))

    def shortest_first(self, most_paths: int) -> Iterator[Sentence]:
        """All of them, where the grammar has no more than so many beginnings of sentences."""
        paths: deque[tuple[Sentence, int]] = deque([((), 0)])
        while paths:
            tokens, state = paths.popleft()
            if self._graph.is_final(state):
                yield _spoken(tokens)
            if len(tokens) < _LONGEST_WANDER:
                arcs = self._leaving(state)[:most_paths]
                most_paths -= len(arcs)
                paths += [((*tokens, token), target) for token, target, _ in arcs]

    def through_each_arc(self) -> Iterator[Sentence]:
        """The shortest sentence through each arc, but for those too deep in for a caller to reach."""
        beginnings: dict[int, Sentence] = {0: ()}
        queue = [0]
        for state in queue:
            for token, target, _ in self._leaving(state):
                tokens = (*beginnings[state], token)
                if target not in beginnings and len(tokens) < _LONGEST_WANDER:
                    beginnings[target] = tokens
                    queue.append(target)
                yield _spoken((*tokens, *self._ending(target)))

    def _ending(self, state: int) -> Iterator[str]:
        while step := self._step_to_end[state]:
            token, state = step
            yield token

    def _shortest_steps(self) -> dict[int, tuple[str, int] | None]:
        """For each state, the token and target that lead soonest to an end; None at one."""
        entering: list[list[tuple[int, str]]] = [[] for _ in range(self._graph.states)]
        for state in range(self._graph.states):
            for token, target, _ in self._leaving(state):
                entering[target].append((state, token))
        queue = [state for state in range(self._graph.states) if self._graph.is_final(state)]
        steps: dict[int, tuple[str, int] | None] = dict.fromkeys(queue)
        for target in queue:
            for state, token in entering[target]:
                if state not in steps:
                    steps[state] = (token, target)
                    queue.append(state)
        return steps


def _spoken(tokens: Sentence) -> Sentence:
    return tuple(token for token in tokens if token != GARBAGE_TOKEN)
