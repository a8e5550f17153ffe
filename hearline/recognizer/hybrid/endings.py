"""What may follow a whole sentence: words that are worth waiting for, and words that overrun the grammar."""

import numpy as np

from hearline.compiled import Floats, Ints, Mask, Table
from hearline.grammar import GARBAGE, WordGraph
from hearline.grammar.words import fold
from hearline.languages.language import Language

_LONGEST_COURTESY = 6
_SELDOM = 0.04
"""The odds of going on below which a sentence counts as over."""
_CORRECTION_WEIGHT = -9.0
"""Below that of "oh" among digits, since "nine oh" sounds like "nine no"."""
_UNORDERED_WEIGHT = -5.0
"""Words in any order would fit a sentence with a stumble in it better than the grammar can."""
OVERRUN_BEAM_PENALTY = 16.0
"""Taken from a path that overruns, and given back at the end, so that the beam keeps only close ones."""
_MOST_WORDS, _MOST_ARCS = 200, 4000
_FEWEST_IN_A_STRING = 2


def _only_courtesies_follow(
    graph: WordGraph, language: Language, state: int, thanking: bool = False, depth: int = 0
) -> bool:
    arcs = graph.first_arc[state + 1] - graph.first_arc[state]
    if depth > _LONGEST_COURTESY or arcs > len(language.courtesies):
        return False
    for token, target, _ in graph.leaving(state):
        word = fold(token)
        thanks = thanking or word.startswith(language.thanks[0])
        if not (word in language.courtesies or (thanks and word in language.thanks)):
            return False
        if not _only_courtesies_follow(graph, language, target, thanks, depth + 1):
            return False
    return True


def likely_to_go_on(graph: WordGraph, language: Language) -> Mask:
    """For each state. Neither an optional "please" nor words with a very low weight hold an answer back."""
    is_final = graph.final > -np.inf
    odds = np.bincount(graph.source, np.exp(graph.weight.astype(float)), graph.states)
    goes_on: Mask = (odds > 0) & (odds >= _SELDOM * np.exp(graph.final.astype(float)))
    opening = language.courtesies | {language.thanks[0]}
    openers = [index for index, token in enumerate(graph.tokens) if fold(token) in opening]
    for state in np.unique(graph.source[np.isin(graph.label, openers)]).tolist():
        if is_final[state] and not graph.backoff and _only_courtesies_follow(graph, language, state):
            goes_on[state] = False
    return goes_on


def with_overrun(graph: WordGraph, language: Language) -> WordGraph | None:
    """The graph with one more state, never final, in which any of its words may be said.

    A path gets there by going on past the end of a string, such as digits, or by taking back what it said.
    Without it, the search must bend eight digits to a grammar of seven. None for a long list of words,
    and where there is no string: misfit then shows what does not belong.
    """
    if graph.backoff or len(graph.tokens) > _MOST_WORDS or GARBAGE in graph.label:
        return None
    ends = np.flatnonzero(~likely_to_go_on(graph, language) & (graph.final > -np.inf))
    count = len(graph.tokens)
    repeatable = (
        np.intersect1d(graph.target * count + graph.label, graph.source * count + graph.label) % count
    )
    if len(set(repeatable)) < _FEWEST_IN_A_STRING:
        return None
    repeats = np.isin(graph.label, repeatable)
    last_words, last_weights = _usual_weights(graph, repeats & np.isin(graph.target, ends))
    words, weights = _usual_weights(graph, graph.label >= 0)
    weights[~np.isin(words, repeatable)] += _UNORDERED_WEIGHT
    known = {fold(token) for token in graph.tokens}
    corrections = [each for each in language.corrections if each not in known]
    # Source states, labels, and a weight for each pair. A sentence that is overrun still pays for its end.
    blocks: list[tuple[Table, Table, Table | float]] = [
        (ends, last_words, graph.final[ends, None] + last_weights - OVERRUN_BEAM_PENALTY),
        (np.array([graph.states]), words, weights[None]),
        (
            np.arange(1, graph.states),
            count + np.arange(len(corrections)),
            _CORRECTION_WEIGHT - OVERRUN_BEAM_PENALTY,
        ),
    ]
    arcs: list[tuple[Table, ...]] = [(graph.source, graph.label, graph.weight)]
    for sources, labels, paid in blocks:
        if len(sources) * len(labels) <= _MOST_ARCS:
            arcs.append(tuple(each.ravel() for each in np.broadcast_arrays(sources[:, None], labels, paid)))
    source, label, weight = map(np.concatenate, zip(*arcs, strict=True))
    order = np.argsort(source, kind="stable")
    target = np.pad(graph.target, (0, len(source) - len(graph.target)), constant_values=graph.states)
    return WordGraph(
        tokens=(*graph.tokens, *corrections),
        languages=graph.languages,
        states=graph.states + 1,
        source=source[order].astype(np.int32),
        target=target[order],
        label=label[order].astype(np.int32),
        weight=weight[order].astype(np.float32),
        final=np.append(graph.final, np.float32(-np.inf)),
        first_arc=np.searchsorted(source[order], np.arange(graph.states + 2)).astype(np.int32),
    )


def _usual_weights(graph: WordGraph, arcs: Mask) -> tuple[Ints, Floats]:
    """The labels of some arcs, and the mean weight that each has among them."""
    labels, which = np.unique(graph.label[arcs], return_inverse=True)
    sums = np.bincount(which, graph.weight[arcs], len(labels))
    return labels, (sums / np.bincount(which, minlength=len(labels))).astype(np.float32)
