"""A word graph and its tokens' spellings, joined into the graph of characters that word pieces walk.

The words that leave one state share their first characters, as a tree. A word begins with a space and is
named on the arc of its last character. Its weights are paid as early in the tree as they are certain.

The first nodes are the word graph's states. After them come the root of the hesitations, a tree that all
states share, and the one node in which both sentences and hesitations end.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hearline.compiled import Floats, Ints, Longs, Octets, inline_kernel, kernel
from hearline.grammar import GARBAGE, GrammarError, WordGraph
from hearline.recognizer.second_pass.piece_tree import ANY_FIRST, ANY_LATER, EMPTY, END, UNKNOWN, piece_tree

Spell = Callable[[str], Sequence[tuple[str, float]]]
"""The ways to write a token, with log weights. With none it cannot be heard; written as "" it is silent."""

MAX_CHARACTERS = 30_000_000
"""In all the spellings of all the arcs of one grammar."""
NO_LABEL, HESITATION = GARBAGE - 1, GARBAGE - 2
FARTHEST = 1000
DEAD_END = 30_000
WRITTEN_HESITATIONS = ("uh", "um", "er", "ah", "eh", "hm", "hmm", "mm", "mhm")

Table = NDArray[Any]
Shorts = NDArray[np.int16]
ARC = np.dtype(
    [
        ("target", np.int32),
        ("label", np.int32),  # the token that ends here, GARBAGE, HESITATION or NO_LABEL
        ("spelling", np.float32),
        ("grammar", np.float32),
        ("symbol", np.uint8),
    ]
)


@dataclass(frozen=True, slots=True)
class Penalties:
    """In natural logs. They count in a sentence's acoustic score."""

    hesitation: float = 1.5
    missing_space: float = 2.5
    """For "icecream" where the grammar has "ice cream", and for each joint of "abc"."""
    extra_space: float = 2.0
    garbage: float = 2.0
    """For each piece that GARBAGE takes."""


class PieceGraph:
    """Immutable, and safe to share between threads."""

    def __init__(
        self,
        words: WordGraph,
        spellings: Spell,
        pieces: Sequence[str],
        penalties: Penalties = Penalties(),
        hesitations: Sequence[str] = WRITTEN_HESITATIONS,
    ) -> None:
        self.tokens, self.states, self.penalties = words.tokens, words.states, penalties
        self.tree = piece_tree(tuple(pieces))
        written = [
            [(f" {text}" if text else "", weight) for text, weight in spellings(token)]
            for token in words.tokens
        ]
        written.append([(text, -penalties.hesitation) for text in hesitations if text])
        sources, arcs, nodes = _arcs(words, written, self.tree.symbols, penalties)
        self.first_arc, order = _grouped(sources, nodes)
        self.arcs = arcs[order]
        self.distance, self.after_word = _distances(
            sources, *_grouped(arcs["target"].copy(), nodes), words.states + 1
        )
        self.farthest = int(self.distance[self.distance < DEAD_END].max())

    @property
    def nbytes(self) -> int:
        return self.first_arc.nbytes + self.arcs.nbytes + self.distance.nbytes + self.after_word.nbytes


def _arcs(
    words: WordGraph, written: list[list[tuple[str, float]]], symbols: Octets, penalties: Penalties
) -> tuple[Ints, Table, int]:
    """The source of each arc, the arcs, and the number of nodes."""
    hesitant, end = words.states, words.states + 1
    texts = [text.encode(errors="replace") for ways in written for text, _ in ways]
    first_way = np.cumsum([0, *map(len, written)], dtype=np.int64)
    first_symbol = np.cumsum([0, *map(len, texts)], dtype=np.int64)
    is_word = words.label != GARBAGE
    labels = np.append(words.label[is_word], np.int32(len(words.tokens)))
    characters = int(np.diff(first_symbol[first_way])[labels].sum())
    if characters > MAX_CHARACTERS:
        raise GrammarError(
            f"the grammar expands to {characters:,} characters; the limit is {MAX_CHARACTERS:,}"
        )
    room = characters + int(np.diff(first_way)[labels].sum())
    sources, arcs = np.empty(room, np.int32), np.empty(room, ARC)
    count, nodes = _grow(
        sources, arcs, end + 1,
        np.append(words.source[is_word], np.int32(hesitant)), np.append(words.target[is_word], np.int32(end)),
        labels, np.append(words.weight[is_word], np.float32(0)), first_way,
        np.array([weight for ways in written for _, weight in ways], np.float32),
        first_symbol, symbols[np.frombuffer(b"".join(texts), np.uint8)],
    )  # fmt: skip
    parts = [(sources[:count], arcs[:count])]

    def add(
        source: Table, target: Any, symbol: int, grammar: Any, penalty: float, label: int = NO_LABEL
    ) -> None:
        more = np.empty(len(source), ARC)
        more["target"], more["symbol"], more["label"] = target, symbol, label
        more["grammar"], more["spelling"] = grammar, -penalty
        parts.append((source.astype(np.int32), more))

    finals = np.flatnonzero(words.final > -np.inf)
    add(finals, end, END, words.final[finals], 0)
    if words.backoff:
        longer = np.flatnonzero(words.backoff.target >= 0)
        add(longer, words.backoff.target[longer], EMPTY, words.backoff.weight[longer], 0)
    if not is_word.all():
        # One node for each state that GARBAGE leads to.
        after, which = np.unique(words.target[~is_word], return_inverse=True)
        loops, nodes = nodes + np.arange(len(after)), nodes + len(after)
        for symbol, joint in ((ANY_FIRST, 0.0), (ANY_LATER, penalties.missing_space)):
            add(
                words.source[~is_word],
                loops[which],
                symbol,
                words.weight[~is_word],
                penalties.garbage + joint,
            )
            add(loops, loops, symbol, 0, penalties.garbage)
        add(loops, after, EMPTY, 0, 0, GARBAGE)
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts]), nodes


@inline_kernel
def _set(arc: Any, target: int, label: int, symbol: int, spelling: float, grammar: float) -> None:
    arc.target, arc.label, arc.symbol, arc.spelling, arc.grammar = target, label, symbol, spelling, grammar


@kernel
def _grow(
    sources: Ints, arcs: Table, first_node: int, word_sources: Ints, word_targets: Ints, labels: Ints,
    weights: Floats, first_way: Longs, way_weights: Floats, first_symbol: Longs, symbols: Octets,
) -> tuple[int, int]:  # fmt: skip
    """Writes the trees' arcs. Gives their number, and that of the nodes."""
    count, nodes = 0, first_node
    newest = np.full(first_node + len(arcs), -1, np.int32)  # of a node's arcs to its children
    sibling, entry = np.empty(len(arcs), np.int32), np.empty(first_node + len(arcs), np.int32)
    silent = np.full(first_node, -1, np.int32)  # the last silent arc into each state
    for word in range(len(labels)):
        source, target, weight = word_sources[word], word_targets[word], weights[word]
        label = labels[word] if word + 1 < len(labels) else HESITATION
        for way in range(first_way[labels[word]], first_way[labels[word] + 1]):
            start, stop, spelling = first_symbol[way], first_symbol[way + 1], way_weights[way]
            is_writable = True
            for at in range(start, stop):
                is_writable &= symbols[at] != UNKNOWN
            if not is_writable or (start == stop and source == target):
                continue
            if start == stop:
                # Silent tokens between the same states cannot be told apart, and would multiply the paths.
                twin = silent[target]
                if twin >= 0 and sources[twin] == source:
                    if spelling + weight > arcs[twin].spelling + arcs[twin].grammar:
                        _set(arcs[twin], target, label, EMPTY, spelling, weight)
                    continue
                silent[target] = count
            node = source
            for at in range(start, stop - 1):
                arc = newest[node]
                while arc >= 0 and arcs[arc].symbol != symbols[at]:
                    arc = sibling[arc]
                if arc < 0:
                    arc = count
                    _set(arcs[arc], nodes, NO_LABEL, symbols[at], spelling, weight)
                    sources[arc], sibling[arc], entry[nodes] = node, newest[node], arc
                    newest[node] = arc
                    count, nodes = count + 1, nodes + 1
                arcs[arc].spelling = max(arcs[arc].spelling, spelling)
                arcs[arc].grammar = max(arcs[arc].grammar, weight)
                node = arcs[arc].target
            _set(arcs[count], target, label, symbols[stop - 1] if stop > start else EMPTY, spelling, weight)
            sources[count] = node
            count += 1
    for arc in range(count - 1, -1, -1):
        if sources[arc] >= first_node:
            arcs[arc].spelling -= arcs[entry[sources[arc]]].spelling
            arcs[arc].grammar -= arcs[entry[sources[arc]]].grammar
    return count, nodes


@kernel
def _grouped(keys: Ints, groups: int) -> tuple[Ints, Ints]:
    """A counting sort: where each key's group starts, and the order."""
    first, order = np.zeros(groups + 2, np.int32), np.empty(len(keys), np.int32)
    for key in keys:
        first[key + 2] += 1
    for group in range(groups):
        first[group + 2] += first[group + 1]
    for at in range(len(keys)):
        order[first[keys[at] + 1]] = at
        first[keys[at] + 1] += 1
    return first[:-1], order


@kernel
def _distances(sources: Ints, first_entering: Ints, entering: Ints, end: int) -> tuple[Shorts, Shorts]:
    """The fewest arcs to the end, up to FARTHEST: from each node, and from where its word ends."""
    distance = np.full(len(first_entering) - 1, DEAD_END, np.int16)
    after_word, queue = np.zeros(len(distance), np.int16), np.empty(len(distance), np.int32)
    distance[end], queue[0], done, queued = 0, end, 0, 1
    while done < queued:
        node = queue[done]
        done += 1
        for at in range(first_entering[node], first_entering[node + 1]):
            source = sources[entering[at]]
            if distance[source] == DEAD_END:
                distance[source], queue[queued] = min(distance[node] + 1, FARTHEST), source
                after_word[source] = after_word[node] if source > end else distance[source]
                queued += 1
    return distance, after_word
