"""Fits each of a language's phones as a mixture of the network's, by Viterbi training."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.optimize
from scipy.special import softmax

from hearline.compiled import Doubles, Floats, Longs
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
    features,
    likelihoods,
    nearest_mixtures,
    source_columns,
    with_mixtures,
)
from hearline.recognizer.hybrid.search_graph import SearchGraph, build_search_graph
from hearline.recognizer.pronunciation import PAUSE, Pronouncer
from hearline.recognizer.topology import ONSET_COLUMN, STATES_PER_PHONE

_STEPS = 15
_PRIOR_FRAMES = 8.0
"""What the nearest phone counts for, so that a rare phone keeps to it."""
_FLOOR = 0.01
_DECAY = 2.0
"""The weight of the squares of the correction, which keeps it from learning the speakers."""
_PRIOR_SCALE = 0.6
_CORRECTION_STEPS = 35
_LEAST_WEIGHT = 0.01
_KEPT = 0.9
"""Of each set. The clips that fit worst are likely mislabelled."""
_WIDE = SearchOptions(beam=300.0, per_state=1)


class Clip(NamedTuple):
    scores: Floats
    graph: SearchGraph
    """Its words in order. Each way to say one is named by its phones."""
    set_name: str
    fold: int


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


class Frames(NamedTuple):
    """A row for each frame and each column that its path takes."""

    likelihoods: Floats
    phone: Longs
    part: Longs
    fold: Longs

    def outside(self, fold: int) -> "Frames":
        return Frames._make(each[self.fold != fold] for each in self)


def label(language: Language, clips: Sequence[Clip]) -> Frames:
    """Aligns them with the estimate that is in use."""
    subtag, aligned = primary_subtag(language.tag), [align(clip) for clip in clips]
    fits, names = np.array([max(fit, -99) for _, fit in aligned]), np.array([clip.set_name for clip in clips])
    least = {name: np.quantile(fits[names == name], 1 - _KEPT) for name in set(names)}
    parts = []
    for clip, (words, fit) in zip(clips, aligned, strict=True):
        taken = _columns(with_mixtures(clip.scores, [subtag]), words) if fit >= least[clip.set_name] else ()
        # A foreign word has the network's own phones.
        if pairs := [(frame, own) for frame, column in taken if (own := column - block_of(subtag)) >= 0]:
            frames, columns = np.array(pairs).T
            parts.append(
                (likelihoods(clip.scores)[frames], *divmod(columns, PARTS), np.full(len(frames), clip.fold))
            )
    return Frames._make(map(np.concatenate, zip(*parts, strict=True)))


def fit_mixtures(language: Language, frames: Frames) -> Fitted:
    sources = source_columns()

    def mixture(index: int, part: int, nearest: Mixture) -> Mixture:
        names = sources[part]
        rows = frames.likelihoods[(frames.phone == index) & (frames.part == part)][:, list(names.values())]
        prior = np.array([nearest.get(name, 0.0) for name in names])
        shares = prior + _FLOOR
        for _ in range(_STEPS):
            expected = (1 / (rows @ shares)) @ rows * shares + _PRIOR_FRAMES * prior
            shares = expected / expected.sum()
        ranked = sorted(zip(names, shares.tolist(), strict=True), key=lambda each: -each[1])
        return {name: round(share, 2) for name, share in ranked if share >= _LEAST_WEIGHT}

    return Fitted(
        mixtures={
            phone: [mixture(index, *each) for each in enumerate(nearest_mixtures(language, phone))]
            for index, phone in enumerate(language.phones)
        }
    )


def _correction(inputs: Floats, mixed: Floats, right: Longs) -> Floats:
    """A softmax regression over one head, on top of the mixtures' log likelihoods."""
    base = mixed + (_PRIOR_SCALE * np.log(np.bincount(right, minlength=mixed.shape[1]) + 5)).astype(
        np.float32
    )
    each, shape = np.arange(len(right)), (inputs.shape[1], mixed.shape[1])

    def loss(weights: Doubles) -> tuple[float, Doubles]:
        errors = softmax(base + inputs @ weights.reshape(shape).astype(np.float32), axis=1)
        surprise = -np.log(errors[each, right] + 1e-30).sum(dtype=float)
        errors[each, right] -= 1
        return surprise + _DECAY * weights @ weights / 2, (inputs.T @ errors).ravel() + _DECAY * weights

    found = scipy.optimize.minimize(
        loss, np.zeros(shape).ravel(), jac=True, method="L-BFGS-B", options={"maxiter": _CORRECTION_STEPS}
    )
    return np.asarray(found.x.reshape(shape), np.float32)


def fit(language: Language, frames: Frames) -> Fitted:
    """The mixtures and their correction."""
    fitted, count = fit_mixtures(language, frames), len(language.phones)
    weights = PhoneMixer(language, fitted).weights
    corrections = np.zeros_like(weights)
    for first, end in pairwise((0, STATES_PER_PHONE, STATES_PER_PHONE + 1, PARTS)):
        own, columns = (first <= frames.part) & (frames.part < end), slice(first * count, end * count)
        likely, right = frames.likelihoods[own], (frames.part[own] - first) * count + frames.phone[own]
        mixed = np.log(likely @ weights[:, columns] + np.float32(1e-30))
        corrections[:, columns] = _correction(features(likely), mixed, right)
    by_phone = corrections.reshape(ONSET_COLUMN, PARTS, count).transpose(2, 0, 1)
    return replace(fitted, corrections=dict(zip(language.phones, by_phone, strict=True)))
