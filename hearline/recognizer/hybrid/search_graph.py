"""A word graph and its pronunciations, joined into the graph of phone HMMs that the decoder walks.

The words that leave one state of the word graph share their first phones, as a tree. A word is named on
the arc that ends it, and its weight is paid as early in the tree as it is certain.

The decoder takes no empty arc between junctions. So in an n-gram model a word ends, by several arcs, in its
target state and in each state that this backs off to: the graph grows by the order, not by the vocabulary.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from hearline.compiled import Floats, Ints, Longs, Mask, Octets, Table, inline_kernel, kernel, subroutine
from hearline.grammar import GARBAGE, GARBAGE_TOKEN, GrammarError, WordGraph, limits
from hearline.languages import DEFAULT_LANGUAGE, primary_subtag
from hearline.languages.language import Language
from hearline.recognizer.bundle import NgramScoring
from hearline.recognizer.hybrid.endings import likely_to_go_on
from hearline.recognizer.hybrid.mixtures import columns_of, hesitation_column
from hearline.recognizer.pronunciation import PAUSE, Pronunciation
from hearline.recognizer.topology import (
    EDGE_LEFT_COLUMN,
    EDGE_RIGHT_COLUMN,
    GARBAGE_COLUMN,
    HESITATION_COLUMN,
    LEFT_COLUMN,
    RIGHT_COLUMN,
    SILENCE,
    SILENCE_STATE,
    STATES_PER_PHONE,
    ZERO_COLUMN,
)

MAX_PHONES = 8_000_000
"""In all the pronunciations of all the arcs of one grammar."""
NO_WORD = -1
HESITATION_FRAMES, _VOWEL_FRAMES = 6, 4
"""None can be skipped: a shorter "uh" would take the place of words such as "a" and "up"."""
UNPAUSED_SHARE = 0.7

NODE = np.dtype(
    [
        ("first_arc", np.int32),
        ("states", np.uint16),  # 0 in a junction, which takes no time
        ("column", np.uint16),  # the first state's score; the context's two are added to it
        ("left", np.uint16),
        ("right", np.uint16),
        ("boundary", np.int32),  # the word-graph state that it is, or is a pause in; else -1
    ]
)
ARC = np.dtype([("target", np.int32), ("word", np.int32), ("weight", np.float32)])
_LINK = np.dtype([("target", np.int32), ("word", np.int32), ("weight", np.float32), ("next", np.int32)])

_UNSPOKEN = ""
_NOT_PHONES = {
    _UNSPOKEN: (1, SILENCE_STATE, LEFT_COLUMN + SILENCE, RIGHT_COLUMN + SILENCE),
    PAUSE: (0, 0, EDGE_LEFT_COLUMN, EDGE_RIGHT_COLUMN),
    GARBAGE_TOKEN: (1, GARBAGE_COLUMN, EDGE_LEFT_COLUMN, EDGE_RIGHT_COLUMN),
}
"""As for a phone: the number of states, the first one's column, and its columns as a neighbour."""


@dataclass(frozen=True, eq=False)
class SearchGraph:
    nodes: Table
    """With one more at the end, so that a node's arcs always end where the next node's begin."""
    arcs: Table
    words: Sequence[str]
    starts: Ints
    """One junction for each grammar."""
    final: Floats
    """The weight of ending in each word-graph state."""
    goes_on: Mask
    """Whether to wait for another word after each word-graph state."""
    first_boundaries: Longs
    """The first word-graph state of each grammar."""
    has_garbage: bool
    mixed: frozenset[str] = frozenset()
    """The languages whose own phones it has. Its rows of scores need their columns: see mixtures.py."""
    choices: float = 0.0
    """How many words it has, each counted by the best weight that it is given."""

    @property
    def nbytes(self) -> int:
        return self.nodes.nbytes + self.arcs.nbytes + 64 * len(self.words)

    def grammar_of(self, boundary: int) -> int:
        return bisect_right(self.first_boundaries, boundary) - 1


@inline_kernel
def _add_node(
    nodes: Table, used: Longs, states: int, column: int, left: int, right: int, boundary: int
) -> int:
    node = nodes[used[0]]
    node.first_arc, node.states, node.column = -1, states, column
    node.left, node.right, node.boundary = left, right, boundary
    used[0] += 1
    return int(used[0] - 1)


@inline_kernel
def _add_link(
    nodes: Table, links: Table, used: Longs, source: int, target: int, word: int, weight: float
) -> None:
    link = links[used[1]]
    link.target, link.word, link.weight, link.next = target, word, weight, nodes[source].first_arc
    nodes[source].first_arc = used[1]
    used[1] += 1


@subroutine
def _add_silence(nodes: Table, links: Table, used: Longs, junction: int) -> None:
    silence = _add_node(nodes, used, 1, SILENCE_STATE, ZERO_COLUMN, ZERO_COLUMN, nodes[junction].boundary)
    _add_link(nodes, links, used, junction, silence, NO_WORD, 0.0)
    _add_link(nodes, links, used, silence, junction, NO_WORD, 0.0)


@subroutine
def _add_hesitation(nodes: Table, links: Table, used: Longs, state: int, penalty: float, vowel: int) -> None:
    """Like silence it names no word, so the grammar never sees it. The state's silence is the last node."""
    silence, first = int(used[0] - 1), int(used[0])
    for frame in range(HESITATION_FRAMES):
        last = _add_node(nodes, used, 1, vowel + (frame >= _VOWEL_FRAMES), ZERO_COLUMN, ZERO_COLUMN, state)
        if last > first:
            _add_link(nodes, links, used, last - 1, last, NO_WORD, 0.0)
    # One that has no pause beside it is likelier a part of a word.
    for beside, more in ((silence, 0.0), (state, penalty * UNPAUSED_SHARE)):
        _add_link(nodes, links, used, beside, first, NO_WORD, -penalty - more)
        _add_link(nodes, links, used, last, beside, NO_WORD, -more)


@subroutine
def _add_word(
    nodes: Table, links: Table, used: Longs, paid: Floats, units: Ints, phones: Ints, source: int,
    weight: float, first_left: int, last_right: int,
) -> int:  # fmt: skip
    """Follows the tree from `source` as far as it fits, adds the rest, and gives the last node."""
    at = source
    for i in range(len(phones)):
        phone = phones[i]
        states, column, left, right = int(units[phone, 0]), int(units[phone, 1]), ZERO_COLUMN, ZERO_COLUMN
        if states == STATES_PER_PHONE:
            left = int(units[phones[i - 1], 2]) if i > 0 else first_left
            right = int(units[phones[i + 1], 3]) if i + 1 < len(phones) else last_right
        link, found = nodes[at].first_arc, -1
        while link >= 0 and found < 0:
            child = nodes[links[link].target]
            if (
                child.column == column
                and child.right == right
                and child.states == states
                and child.boundary < 0
            ):
                found = links[link].target
            link = links[link].next
        if found < 0:
            found = _add_node(nodes, used, states, column, left, right, -1)
            _add_link(nodes, links, used, at, found, NO_WORD, 0.0)
            paid[found] = weight
            if states == 0:
                _add_silence(nodes, links, used, found)
        paid[found] = max(paid[found], weight)
        at = found
    return at


@kernel
def _grow(
    nodes: Table, links: Table, paid: Floats, sources: Ints, targets: Ints, words: Ints, weights: Floats,
    readings: Longs, spans: Longs, units: Ints, phones: Ints, reached: Octets, left: Octets, shorter: Ints,
    backoffs: Floats, hesitation_penalty: float, hesitation_column: int,
) -> Longs:  # fmt: skip
    used = np.zeros(2, np.int64)
    for state in range(len(reached)):
        _add_node(nodes, used, 0, 0, 0, 0, state)
    for state in range(len(reached)):
        _add_silence(nodes, links, used, state)
        if hesitation_penalty < np.inf:
            _add_hesitation(nodes, links, used, state, hesitation_penalty, hesitation_column)
    for arc in range(len(sources)):
        # Where no word can come before or after, the neighbour is known to be silence.
        first_left = EDGE_LEFT_COLUMN if reached[sources[arc]] else LEFT_COLUMN + SILENCE
        last_right = EDGE_RIGHT_COLUMN if left[targets[arc]] else RIGHT_COLUMN + SILENCE
        for reading in range(readings[words[arc]], readings[words[arc] + 1]):
            said = phones[spans[reading] : spans[reading + 1]]
            last = _add_word(
                nodes, links, used, paid, units, said, sources[arc], weights[arc], first_left, last_right
            )
            target, weight = targets[arc], weights[arc]
            while target >= 0:
                _add_link(nodes, links, used, last, target, words[arc], weight)
                target, weight = shorter[target], weight + backoffs[target]
    # No word ends in the start, so that is joined to the tree of the state that it backs off to.
    link = nodes[shorter[0]].first_arc if shorter[0] >= 0 else -1
    while link >= 0:
        if nodes[links[link].target].boundary < 0:
            _add_link(nodes, links, used, 0, links[link].target, NO_WORD, backoffs[0])
        link = links[link].next
    return used


@kernel
def _flatten(nodes: Table, links: Table, paid: Floats, arcs: Table) -> None:
    count = 0
    for index in range(len(nodes) - 1):
        node = nodes[index]
        link, node.first_arc = node.first_arc, count
        while link >= 0:
            arc, target = arcs[count], links[link].target
            arc.target, arc.word = target, links[link].word
            arc.weight = links[link].weight + (paid[target] if arc.word == NO_WORD else 0) - paid[index]
            count += 1
            link = links[link].next
    nodes[-1].first_arc = count


def build_search_graph(
    graph: WordGraph,
    pronunciations: Sequence[Sequence[Pronunciation]],
    word_penalty: float,
    ngrams: NgramScoring | None = None,
    hesitation_penalty: float = np.inf,
    overrun: WordGraph | None = None,
    language: Language = DEFAULT_LANGUAGE,
) -> SearchGraph:
    """A token with no pronunciation, such as a comma, is passed in a moment of silence.

    `overrun` is from `with_overrun`. The pronunciations are then of its tokens.
    """
    goes_on, likeliest = likely_to_go_on(graph, language), np.zeros(len(graph.tokens) + 1, np.float32)
    np.maximum.at(likeliest, graph.label, np.exp(graph.weight))
    reached, left = (np.bincount(ends, minlength=graph.states) > 0 for ends in (graph.target, graph.source))
    if overrun:
        graph, goes_on = overrun, np.append(goes_on, False)
        reached, left = np.append(reached, True), np.append(left, True)
    choices = [*(each or [(_UNSPOKEN,)] for each in pronunciations), [(GARBAGE_TOKEN,)]]
    readings = np.cumsum([0, *map(len, choices)], dtype=np.int64)
    spans = np.cumsum([0, *map(len, chain.from_iterable(choices))], dtype=np.int64)
    codes: dict[str, int] = {}
    phones = np.array(
        [codes.setdefault(phone, len(codes)) for each in choices for said in each for phone in said], np.int32
    )
    units = np.array(
        [_NOT_PHONES.get(each) or (STATES_PER_PHONE, *columns_of(each)) for each in codes], np.int32
    )
    mixed = frozenset(each.partition(":")[0] for each in codes if ":" in each and each not in _NOT_PHONES)
    own = primary_subtag(language.tag)
    hesitation = hesitation_column(own) if own in mixed else HESITATION_COLUMN
    words = np.where(graph.label == GARBAGE, len(graph.tokens), graph.label).astype(np.int32)
    total = int(np.diff(spans[readings])[words].sum())
    if total > MAX_PHONES:
        raise GrammarError(f"the grammar expands to {total:,} phones; the limit is {MAX_PHONES:,}")
    # A pause takes two nodes and three arcs, but stands between two phones that take one of each.
    room = (5 + HESITATION_FRAMES) * graph.states + 2 * total + 1
    ways = int(np.diff(readings)[words].sum())
    endings = ways * (limits.NGRAM_ORDER + 1 if graph.backoff else 1)
    nodes, links, paid = np.zeros(room, NODE), np.empty(room + endings, _LINK), np.zeros(room, np.float32)
    weights, final = graph.weight - np.float32(word_penalty), graph.final
    shorter, backoffs = np.full(graph.states, -1, np.int32), np.zeros(graph.states, np.float32)
    if graph.backoff:
        ngrams = ngrams or NgramScoring()
        scale, shorter = np.float32(ngrams.language_weight), graph.backoff.target
        penalties = ngrams.word_penalty + ngrams.unknown_penalty * (graph.label == GARBAGE)
        weights = scale * graph.weight - penalties.astype(np.float32)
        final, backoffs = scale * graph.final, scale * graph.backoff.weight
        reached[1:] = left[:] = goes_on[:] = True
    node_count, arc_count = _grow(
        nodes, links, paid, graph.source, graph.target, words, weights, readings, spans, units, phones,
        reached.view(np.uint8), left.view(np.uint8), shorter, backoffs, float(hesitation_penalty), hesitation,
    )  # fmt: skip
    nodes, arcs = nodes[: node_count + 1].copy(), np.empty(arc_count, ARC)
    _flatten(nodes, links, paid, arcs)
    first = np.zeros(1, np.int64)
    names = (*graph.tokens, GARBAGE_TOKEN)
    return SearchGraph(
        nodes,
        arcs,
        names,
        first.astype(np.int32),
        final,
        goes_on,
        first,
        GARBAGE in graph.label,
        mixed,
        float(likeliest.sum()),
    )


def side_by_side(graphs: Sequence[SearchGraph]) -> SearchGraph:
    """Several grammars as one graph, each with its own start."""
    if len(graphs) == 1:
        return graphs[0]
    nodes = np.concatenate([*(graph.nodes[:-1] for graph in graphs), np.zeros(1, NODE)])
    arcs = np.concatenate([np.zeros(0, ARC), *(graph.arcs for graph in graphs)])
    sizes = [(len(graph.nodes) - 1, len(graph.arcs), len(graph.words), len(graph.final)) for graph in graphs]
    firsts = np.cumsum([(0, 0, 0, 0), *sizes], axis=0, dtype=np.int64)
    for (node, arc, word, boundary), (node_end, arc_end, _, _) in pairwise(firsts):
        own_nodes, own_arcs = nodes[node:node_end], arcs[arc:arc_end]
        own_nodes["first_arc"] += arc
        own_nodes["boundary"][own_nodes["boundary"] >= 0] += boundary
        own_arcs["target"] += node
        own_arcs["word"][own_arcs["word"] != NO_WORD] += word
    nodes["first_arc"][-1] = len(arcs)
    return SearchGraph(
        nodes,
        arcs,
        tuple(chain.from_iterable(graph.words for graph in graphs)),
        firsts[:-1, 0].astype(np.int32),
        np.concatenate([np.zeros(0, np.float32), *(graph.final for graph in graphs)]),
        np.concatenate([np.zeros(0, np.bool_), *(graph.goes_on for graph in graphs)]),
        firsts[:-1, 3].copy(),
        any(graph.has_garbage for graph in graphs),
        frozenset().union(*(graph.mixed for graph in graphs)),
        sum(graph.choices for graph in graphs),
    )
