"""One call's search: its tokens between frames, and the sentences that they stand for."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hearline.compiled import Floats, Table
from hearline.recognizer.hybrid.final_tokens import ENDING, find_endings
from hearline.recognizer.hybrid.mixtures import with_mixtures
from hearline.recognizer.hybrid.search_graph import SearchGraph
from hearline.recognizer.hybrid.token_passing import (
    DONE,
    NEEDS_SCRATCH,
    NEEDS_TOKENS,
    RUN,
    TOKEN,
    WORD_END,
    advance,
    collect_word_ends,
    leader,
)
from hearline.recognizer.results import Match
from hearline.recognizer.topology import SCORE_COUNT, STATES_PER_PHONE

MATCHES = Match.NONE, Match.PARTIAL, Match.EXTENSIBLE, Match.FINAL
"""By the numbers that kernels give them."""


@dataclass(frozen=True)
class SearchOptions:
    beam: float = 42.0
    """How far behind the best a token may fall. Wider loses fewer right paths, and costs time."""
    max_active: int = 1000
    """About the most tokens alive at once. It bounds what noise or a long list can cost."""
    per_state: int = 4
    """Tokens with different words that one state keeps: the n-best list is exact to this depth."""
    lattice_beam: float = 16.0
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
        self.fresh = np.empty(4096, TOKEN)
        self.weighted = np.empty((16, SCORE_COUNT), np.float32)


scratch = _Scratch()
_FIRST_ROOM = 512


def _doubled(table: Table) -> Table:
    # numpy copies records field by field, ten times slower than it copies bytes.
    return np.tile(table.view(np.uint8), 2).view(table.dtype)


class Decoder:
    def __init__(
        self, graph: SearchGraph, log_weights: Sequence[float], options: SearchOptions, skip_penalty: float
    ) -> None:
        self._graph = graph
        self._states = len(graph.nodes) * STATES_PER_PHONE
        self._runs = np.zeros(1, RUN)
        run = self._run = self._runs[0]
        run["skip_penalty"], run["per_state"] = skip_penalty, options.per_state
        self.set_beams(options)
        run["tokens"] = len(graph.starts)
        self._room = np.zeros(len(graph.starts) + _FIRST_ROOM, TOKEN)
        for index, (start, weight) in enumerate(zip(graph.starts.tolist(), log_weights, strict=True)):
            self._room[index] = (weight, index + 1, start * STATES_PER_PHONE, -1, 0, 0, 0, 0)
        self._ends = np.empty(1024, WORD_END)

    def set_beams(self, options: SearchOptions) -> None:
        """They may change between frames."""
        run = self._run
        run["beam"], run["lattice_beam"] = options.beam, options.lattice_beam
        run["max_active"] = options.max_active

    @property
    def frames(self) -> int:
        return int(self._run["frame"])

    @property
    def tables(self) -> tuple[Table, Table, Table]:
        """The run, the tokens and the word ends, for a kernel that advances them. `advance` may move them."""
        return self._runs, self._room, self._ends

    @property
    def _tokens(self) -> Table:
        return self._room[: self._run["tokens"]]

    def advance(self, scores: Floats) -> None:
        graph, first = self._graph, self.frames
        rest = scores = with_mixtures(scores, graph.mixed)
        if len(scratch.heads) < self._states:
            scratch.heads = np.full(self._states, -1, np.int32)
        while True:
            outcome = advance(
                self._runs,
                graph.nodes,
                graph.arcs,
                self._room,
                self._ends,
                scratch.fresh,
                scratch.heads,
                rest,
            )
            if outcome == DONE:
                return
            if outcome == NEEDS_SCRATCH:
                scratch.fresh = _doubled(scratch.fresh)
            elif outcome == NEEDS_TOKENS:
                self._room = _doubled(self._room)
            else:
                self._make_room_for_word_ends()
            rest = scores[self.frames - first :]

    def _make_room_for_word_ends(self) -> None:
        before = self._run["word_ends"]
        collect_word_ends(self._runs, self._tokens, self._ends)
        # Unless that freed most of the room, the work would soon be done again for little.
        if before - self._run["word_ends"] < 0.75 * len(self._ends):
            self._ends = _doubled(self._ends)

    def leader(self) -> tuple[Match, float]:
        """How the best token stands against the grammars, and its fit."""
        graph = self._graph
        match, fit = leader(self._runs, graph.nodes, self._room, graph.final, graph.goes_on)
        return MATCHES[match], fit

    def leading_words(self) -> tuple[TimedWord, ...]:
        """The words that the best token has finished. Later frames may overturn them."""
        tokens = self._tokens
        return self._words(tokens["last_word"].item(self._run["best"])) if len(tokens) else ()

    def sentences(self, most: int) -> list[Sentence]:
        """The best whole sentences that end with the last frame, each with different words."""
        return self.endings(most)[0]

    def endings(self, most: int) -> tuple[list[Sentence], float]:
        """With the score of the best words that stop short of a sentence, or overrun it."""
        graph, found = self._graph, np.empty(most, ENDING)
        count, wrong_length = find_endings(self._tokens, graph.nodes, graph.final, graph.goes_on, found)
        sentences = [
            Sentence(graph.grammar_of(boundary), self._words(last_word), score, fit)
            for score, _, boundary, last_word, fit in found[:count].tolist()
        ]
        return sentences, wrong_length

    def _words(self, last: int) -> tuple[TimedWord, ...]:
        words, ends, names = [], self._ends, self._graph.words
        while last >= 0:
            word, last, start, end, fit = ends.item(last)
            words.append(TimedWord(names[word], start, end, fit))
        return tuple(reversed(words))
