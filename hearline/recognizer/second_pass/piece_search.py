"""The sentences of a grammar that best fit a CTC model's frames, and the score of a given sentence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hearline.compiled import Floats
from hearline.grammar import GARBAGE, GARBAGE_TOKEN, WordGraph
from hearline.recognizer.second_pass.piece_graph import (
    DEAD_END,
    HESITATION,
    WRITTEN_HESITATIONS,
    Penalties,
    PieceGraph,
    Spell,
    Table,
)
from hearline.recognizer.second_pass.piece_passing import EMITTED, REPEATED, Graph, Tree, best_paths, follow

_LEAST_LOG_PROBABILITY = -1e4


@dataclass(frozen=True, slots=True)
class Sentence:
    tokens: tuple[str, ...]
    spans: tuple[tuple[int, int], ...]
    """Each token's first frame and the frame after its last. Tokens in one piece share its frames."""
    shortfalls: tuple[float, ...]
    """How far each token's frames fall below the likeliest piece or blank of each; never negative."""
    acoustic: float
    """The log probability of the best path over all frames, with spellings' weights and penalties."""
    grammar: float
    """The word graph's weight, unscaled."""


@dataclass(frozen=True, slots=True)
class Pruning:
    beam: float = 16.0
    max_active: int = 400
    beyond_beam: int = 200
    """Cells that survive outside the beam, shared out among the distances from the end of a sentence."""
    least_per_distance: int = 4


_ONE_SENTENCE = Pruning(max_active=60, beyond_beam=0, least_per_distance=3)


def search(
    graph: PieceGraph,
    log_probs: Floats,
    n_best: int,
    grammar_weight: float = 1.0,
    pruning: Pruning = Pruning(),
) -> list[Sentence]:
    """Distinct sentences, by `acoustic + grammar_weight * grammar`. Empty if none fits in so few frames.

    `log_probs` has a row for each frame, and a column for each piece and then the blank.
    """
    tree = graph.tree
    if log_probs.ndim != 2 or log_probs.shape[1] != tree.blank + 1:
        raise ValueError(f"log probabilities of shape {log_probs.shape} do not fit {tree.blank:,} pieces")
    if not (log_probs < np.inf).all():
        raise ValueError("a log probability is NaN or infinitely large")
    if n_best < 1 or not len(log_probs) or graph.distance[0] == DEAD_END:
        return []
    scores = np.maximum(log_probs, _LEAST_LOG_PROBABILITY, dtype=np.float32, order="C")
    penalties, distances = graph.penalties, graph.farthest + 1
    paths, trace = best_paths(
        Graph(
            graph.first_arc, graph.arcs, graph.distance, graph.after_word, graph.states,
            float(penalties.missing_space), float(penalties.extra_space), float(grammar_weight),
        ),
        Tree(tree.child, tree.parent, tree.piece, tree.depth, tree.starts_word),
        scores, n_best, float(pruning.beam), pruning.max_active, distances,
        max(pruning.least_per_distance, pruning.beyond_beam // distances),
    )  # fmt: skip
    best = scores.max(axis=1)
    return [
        _sentence(graph, follow(trace, last), scores, best, score - grammar_weight * grammar, grammar)
        for score, grammar, _, last, _ in paths.tolist()
    ]


def align(
    tokens: Sequence[str],
    spellings: Spell,
    pieces: Sequence[str],
    log_probs: Floats,
    penalties: Penalties = Penalties(),  # noqa: B008
    hesitations: Sequence[str] = WRITTEN_HESITATIONS,
) -> Sentence | None:
    """As `search` scores these tokens. None if one has no spelling, or if the frames are too few."""
    labels = {GARBAGE_TOKEN: GARBAGE}
    label = np.array([labels.setdefault(token, len(labels) - 1) for token in tokens], np.int32)
    states = np.arange(len(tokens) + 1, dtype=np.int32)
    chain = WordGraph(
        tokens=tuple(labels)[1:],
        states=len(states),
        source=states[:-1],
        target=states[1:],
        label=label,
        weight=np.zeros(len(tokens), np.float32),
        final=np.where(states == len(tokens), 0, -np.inf).astype(np.float32),
        first_arc=np.append(states, states[-1]),
    )
    graph = PieceGraph(chain, spellings, pieces, penalties, hesitations)
    return next(iter(search(graph, log_probs, 1, pruning=_ONE_SENTENCE)), None)


def _sentence(
    graph: PieceGraph, rows: Table, scores: Floats, best: Floats, acoustic: float, grammar: float
) -> Sentence:
    """From a path's trace, in which each piece is followed by the labels that end before it or in it."""
    blank = graph.tree.blank
    heard = rows[(rows["depth"] < 0) & (rows["frame"] < len(scores))]
    chosen = np.full(len(scores), blank)
    chosen[heard["frame"]] = heard["value"]
    lost = [0.0, *np.cumsum(best - scores[np.arange(len(scores)), chosen], dtype=np.float64).tolist()]
    pieces = [*chosen.tolist(), blank, -1]

    tokens, spans = [], []
    begun: int | None = None  # the frame of the first character that no label has claimed
    stop = stop_before = claimed = length = start = 0
    for _, frame, value, depth in rows.tolist():
        if depth == EMITTED:
            if begun is None and claimed < length:
                begun = start
            start, stop_before, stop, claimed = frame, stop, frame + 1, 0
            length = graph.tree.lengths[value] if value < blank else 0
            while pieces[stop] == value:
                stop += 1
        elif depth != REPEATED:
            if begun is None and claimed < depth:
                begun = start
            end = stop if depth else stop_before
            if value != HESITATION:
                tokens.append(GARBAGE_TOKEN if value == GARBAGE else graph.tokens[value])
                spans.append((end if begun is None else begun, end))
            begun, claimed = None, depth
    shortfalls = tuple(lost[end] - lost[first] for first, end in spans)
    return Sentence(tuple(tokens), tuple(spans), shortfalls, acoustic, grammar)
