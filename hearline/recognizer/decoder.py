"""One call's search: its tokens between frames, and the sentences that they stand for."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hearline.compiled import Floats
from hearline.recognizer.results import Match
from hearline.recognizer.search_graph import SearchGraph
from hearline.recognizer.token_passing import (
    DONE,
    NEEDS_SCRATCH,
    RUN,
    TOKEN,
    WORD_END,
    advance,
    collect_word_ends,
)
from hearline.recognizer.topology import STATES_PER_PHONE


@dataclass(frozen=True)
class SearchOptions:
    beam: float = 55.0
    """How far behind the best a token may fall. Wider loses fewer right paths, and costs time."""
    max_active: int = 1200
    """About the most tokens alive at once. It bounds what noise or a long list can cost."""
    per_state: int = 4
    """Tokens with different words that one state keeps: the n-best list is exact to this depth."""
    rival_beam: float = 20.0
    """How far behind its state's best such a token may fall. Further ones change no confidence."""


class TimedWord(NamedTuple):
    word: str
    start: int
    end: int
    fit: float


class Sentence(NamedTuple):
    grammar_index: int
    words: tuple[TimedWord, ...]
    score: float
    fit: float
    """The acoustic part of the score."""


class _Scratch(threading.local):
    """Room for the frame being worked, shared by all the calls that one thread steps."""

    def __init__(self) -> None:
        self.heads = np.zeros(0, np.int32)
        self.resize(4096)

    def resize(self, tokens: int) -> None:
        self.tokens, self.fresh = np.empty(tokens, TOKEN), np.empty(tokens, TOKEN)

    def hold(self, states: int, tokens: int) -> None:
        if len(self.heads) < states:
            self.heads = np.full(states, -1, np.int32)
        if len(self.tokens) <= tokens:
            self.resize(2 * tokens)


_scratch = _Scratch()
# numpy copies records field by field, ten times slower than it copies bytes.
_RAW_TOKEN = np.dtype((np.void, TOKEN.itemsize))


class Decoder:
    def __init__(
        self, graph: SearchGraph, log_weights: Sequence[float], options: SearchOptions, skip_penalty: float
    ) -> None:
        self._graph = graph
        self._runs = np.zeros(1, RUN)
        run = self._run = self._runs[0]
        run["beam"], run["rival_beam"], run["skip_penalty"] = options.beam, options.rival_beam, skip_penalty
        run["max_active"], run["per_state"] = options.max_active, options.per_state
        run["tokens"] = len(graph.starts)
        self._tokens = np.zeros(len(graph.starts), TOKEN)
        self._tokens["state"] = graph.starts * STATES_PER_PHONE
        self._tokens["score"] = log_weights
        self._tokens["history"] = np.arange(1, len(graph.starts) + 1)
        self._tokens["last_word"] = -1
        self._ends = np.empty(1024, WORD_END)

    def advance(self, scores: Floats) -> None:
        graph, run, first = self._graph, self._run, int(self._run["frame"])
        while True:
            _scratch.hold(len(graph.nodes) * STATES_PER_PHONE, len(self._tokens))
            tokens, rest = _scratch.tokens, scores[run["frame"] - first :]
            tokens.view(_RAW_TOKEN)[: len(self._tokens)] = self._tokens.view(_RAW_TOKEN)
            outcome = advance(
                self._runs, graph.nodes, graph.arcs, tokens, self._ends, _scratch.fresh, _scratch.heads, rest
            )
            self._tokens = tokens.view(_RAW_TOKEN)[: run["tokens"]].copy().view(TOKEN)
            if outcome == DONE:
                return
            if outcome == NEEDS_SCRATCH:
                _scratch.resize(2 * len(tokens))
            else:
                self._make_room_for_word_ends()

    def _make_room_for_word_ends(self) -> None:
        before = self._run["word_ends"]
        collect_word_ends(self._runs, self._tokens, self._ends)
        # Unless that freed most of the room, the work would soon be done again for little.
        if before - self._run["word_ends"] < 0.75 * len(self._ends):
            self._ends = np.concatenate([self._ends, np.empty(len(self._ends), WORD_END)])

    def leader(self) -> tuple[Match, float]:
        """How the best token stands against the grammars, and its fit."""
        if not len(self._tokens):
            return Match.NONE, 0.0
        graph, token = self._graph, self._tokens[0]
        boundary, match = graph.nodes[token["state"] // STATES_PER_PHONE]["boundary"], Match.PARTIAL
        if boundary >= 0 and token["last_word"] < 0:
            match = Match.NONE
        elif boundary >= 0 and graph.final[boundary] > -np.inf:
            match = Match.EXTENSIBLE if graph.goes_on[boundary] else Match.FINAL
        return match, float(token["fit"])

    def leading_words(self) -> tuple[TimedWord, ...]:
        """The words that the best token has finished. Later frames may overturn them."""
        return self._words(self._tokens[0]["last_word"]) if len(self._tokens) else ()

    def sentences(self, most: int) -> list[Sentence]:
        """The best whole sentences that end with the last frame, each with different words."""
        graph, tokens = self._graph, self._tokens
        nodes = graph.nodes[tokens["state"] // STATES_PER_PHONE]
        at_boundary = np.flatnonzero((nodes["states"] == 0) & (nodes["boundary"] >= 0))
        tokens, boundaries = tokens[at_boundary], nodes["boundary"][at_boundary]
        scores = tokens["score"] + graph.final[boundaries]
        found: dict[int, Sentence] = {}
        for index in np.argsort(-scores, kind="stable"):
            if len(found) == most or scores[index] == -np.inf:
                break
            token = tokens[index]
            if token["history"] not in found:
                words, grammar = self._words(token["last_word"]), graph.grammar_of(boundaries[index])
                found[token["history"]] = Sentence(grammar, words, float(scores[index]), float(token["fit"]))
        return list(found.values())

    def _words(self, last: int) -> tuple[TimedWord, ...]:
        words = []
        while last >= 0:
            word, last, start, end, fit = self._ends[last].item()
            words.append(TimedWord(self._graph.words[word], start, end, fit))
        return tuple(reversed(words))
