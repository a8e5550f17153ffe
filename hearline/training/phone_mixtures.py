"""Fits each of a language's phones as a mixture of the network's, by Viterbi training."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hearline.compiled import Floats, Longs
from hearline.grammar import WordGraph
from hearline.languages import primary_subtag
from hearline.languages.language import Language, Pronunciation
from hearline.recognizer.bundle import Topology
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions
from hearline.recognizer.hybrid.fitted import Fitted, Mixture
from hearline.recognizer.hybrid.mixtures import (
    PARTS,
    PhoneMixer,
    block_of,
    columns_of,
    source_columns,
    with_mixtures,
)
from hearline.recognizer.hybrid.search_graph import SearchGraph, build_search_graph
from hearline.recognizer.pronunciation import PAUSE, Pronouncer
from hearline.recognizer.topology import STATES_PER_PHONE

ROUNDS = 4
_STEPS = 6
_PRIOR_FRAMES = 8.0
"""What the nearest phone counts for, so that a rare phone keeps to it."""
_FLOOR = 1e-3
_LEAST_WEIGHT = 0.01
_KEPT = 0.9
"""Of each set. The clips that fit worst are likely mislabelled."""
_WIDE = SearchOptions(beam=300.0, per_state=1)


class Clip(NamedTuple):
    scores: Floats
    graph: SearchGraph
    """Its words in order. Each way to say one is named by its phones."""
    group: str
    weight: float


class AlignedWord(NamedTuple):
    phones: list[str]
    start: int
    end: int


def transcript_graph(pronouncer: Pronouncer, words: Sequence[str]) -> SearchGraph:
    ways = [each for each in pronouncer.pronounce(words) if each]
    said: list[Pronunciation] = [way for each in ways for way in each]
    source = np.repeat(np.arange(len(ways), dtype=np.int32), [len(each) for each in ways])
    graph = WordGraph(
        tokens=[" ".join(way) for way in said],
        states=len(ways) + 1,
        source=source,
        target=source + 1,
        label=np.arange(len(said), dtype=np.int32),
        weight=np.zeros(len(said), np.float32),
        final=np.array([-np.inf] * len(ways) + [0], np.float32),
        first_arc=np.searchsorted(source, np.arange(len(ways) + 2)).astype(np.int32),
    )
    return build_search_graph(graph, [[way] for way in said], 0.0)


def align(clip: Clip) -> tuple[list[AlignedWord], float]:
    """Its words, and their fit in a frame."""
    decoder = Decoder(clip.graph, [0.0], _WIDE, Topology.skip_penalty)
    decoder.advance(clip.scores)
    if not (found := decoder.sentences(1)) or not found[0].words:
        return [], -np.inf
    words = [AlignedWord(each.word.split(), each.start, each.end) for each in found[0].words]
    return words, found[0].fit / sum(each.end - each.start for each in words)


def _states(emissions: Floats) -> Longs:
    """The best path through [frames, states]. As in the search, states may be skipped but no phone."""
    count = emissions.shape[1]
    before, after = np.arange(count)[:, None], np.arange(count)
    may = (after >= before) & (after // STATES_PER_PHONE - before // STATES_PER_PHONE <= 1)
    moves = np.where(may, -Topology.skip_penalty * np.maximum(after - before - 1, 0), -np.inf)
    best, back = np.where(after < STATES_PER_PHONE, emissions[0] - after, -np.inf), []
    for row in emissions[1:]:
        reached = best[:, None] + moves
        back.append(reached.argmax(axis=0))
        best = reached.max(axis=0) + row
    path = [count - STATES_PER_PHONE + int((best + after)[-STATES_PER_PHONE:].argmax())]
    for pointers in reversed(back):
        path.append(pointers[path[-1]])
    return np.array(path[::-1])


def _columns(rows: Floats, words: Sequence[AlignedWord]) -> Iterator[tuple[int, int]]:
    """Each frame, with each column that its path takes."""
    for word in words:
        if PAUSE in word.phones:
            continue
        own = [columns_of(phone) for phone in word.phones]
        states = [each.first_state + state for each in own for state in range(STATES_PER_PHONE)]
        for frame, state in enumerate(_states(rows[word.start : word.end, states]).tolist(), word.start):
            at = state // STATES_PER_PHONE
            yield frame, states[state]
            yield from ((frame, each.left) for each in own[max(at - 1, 0) : at])
            yield from ((frame, each.right) for each in own[at + 1 : at + 2])


def refit(language: Language, fitted: Fitted, clips: Sequence[Clip]) -> Fitted:
    """One round. The search must be using `fitted`."""
    subtag, mixer = primary_subtag(language.tag), PhoneMixer(language, fitted)
    aligned = [align(clip) for clip in clips]
    least = {
        group: np.quantile(
            [max(fit, -99) for clip, (_, fit) in zip(clips, aligned, strict=True) if clip.group == group],
            1 - _KEPT,
        )
        for group in {clip.group for clip in clips}
    }
    heard, taken, weights = [], [], []
    for clip, (words, fit) in zip(clips, aligned, strict=True):
        if fit >= least[clip.group] and (
            pairs := list(_columns(with_mixtures(clip.scores, [subtag]), words))
        ):
            frames, columns = np.array(pairs).T
            heard.append(mixer.likelihoods(clip.scores)[frames])
            taken.append(columns - block_of(subtag))
            weights.append(np.full(len(frames), clip.weight))
    likelihoods, column_of, counts = np.concatenate(heard), np.concatenate(taken), np.concatenate(weights)
    nearest, sources = PhoneMixer(language, Fitted()).weights, source_columns()

    def mixture(column: int) -> Mixture:
        names, own = sources[column % PARTS], column_of == column
        rows, prior = likelihoods[own][:, list(names.values())], nearest[list(names.values()), column]
        shares = prior + _FLOOR
        for _ in range(_STEPS):
            expected = (counts[own] / (rows @ shares)) @ rows * shares + _PRIOR_FRAMES * prior
            shares = expected / expected.sum()
        ranked = sorted(zip(names, shares.tolist(), strict=True), key=lambda each: -each[1])
        return {name: round(share, 2) for name, share in ranked if share >= _LEAST_WEIGHT}

    phones = {
        phone: [mixture(index * PARTS + part) for part in range(PARTS)]
        for index, phone in enumerate(language.phones)
    }
    return replace(fitted, phones=phones)
