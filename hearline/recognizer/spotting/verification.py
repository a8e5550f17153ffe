"""The second pass's check of candidates: it transcribes the audio around them.

Its words are compared with the keyword by sound, so a name that it misspells still counts.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, combinations, islice, product

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import Audio
from hearline.codecs.files.audio import AudioError
from hearline.grammar import GrammarError
from hearline.languages import DEFAULT_LANGUAGE
from hearline.recognizer.hybrid.confidence import probability
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.pronunciation import PAUSE, Pronouncer, Pronunciation
from hearline.recognizer.pulled import store
from hearline.recognizer.results import Word
from hearline.recognizer.second_pass.log_mel import levelled
from hearline.recognizer.second_pass.long_form import WINDOW_SECONDS, Hear
from hearline.recognizer.second_pass.routing import ENGLISH
from hearline.recognizer.second_pass.transcript import greedy_words
from hearline.recognizer.spotting.keywords import Hit, Keywords

LEAST_CANDIDATE = 0.001
"""The first pass's confidence from which the second is asked."""
WEIGHTS = (3.512, 0.733, 0.464, -6.419, -6.38, 2.062)
"""Of `evidence_of`. `python -m benchmarks.spotting_second_pass WORK --fit` prints them."""

_CONTEXT_SECONDS = 1.5
_KEPT_SECONDS = 40
"""Before the latest piece: the longest hit, its context, and the time that it takes to settle."""
_SLACK_SECONDS = 0.1
_SUREST = 1 - 1e-6
_VOWEL_FOR_VOWEL = 0.5
_MOST_STRAY_WORDS, _MOST_WAYS = 2, 4
_FULL_SCALE = 32768


def can_verify(keywords: Keywords) -> bool:
    return keywords.language is DEFAULT_LANGUAGE


def least(threshold: float, hear: Hear | None) -> float:
    """The threshold of the search for candidates."""
    return min(threshold, LEAST_CANDIDATE) if hear else threshold


def pulled_model() -> Hear:
    """In this process. Raises HearlineError if `english` is not pulled."""
    from hearline.recognizer.second_pass.ctc_model import CtcModel

    model = CtcModel(store.require(ENGLISH, checksums=True))
    return lambda samples, rate: greedy_words(model.log_probs(samples, rate), model)


class Verifier:
    """For one recording. With nothing to `hear` with, the first pass's confidences stand."""

    def __init__(self, keywords: Keywords, hear: Hear | None, threshold: float) -> None:
        self._keywords, self._threshold, self.hear = keywords, threshold, hear
        self._pcm, self._dropped = np.zeros(0, np.int16), 0

    def candidates(self, pieces: Iterable[Audio], options: ListenOptions) -> Iterator[list[Hit]]:
        """The first pass's search. Each list must be verified before the next is taken."""
        return self._keywords.search(self._keep(pieces), options, least(self._threshold, self.hear))

    def _keep(self, pieces: Iterable[Audio]) -> Iterator[Audio]:
        """Passes the pieces on, and holds the latest audio."""
        for piece in pieces:
            if self.hear:
                extra = max(len(self._pcm) - _KEPT_SECONDS * SAMPLE_RATE, 0)
                self._pcm, self._dropped = (
                    np.concatenate([self._pcm[extra:], piece.pcm]),
                    self._dropped + extra,
                )
            yield piece

    def verify(self, candidates: Sequence[Hit]) -> list[Hit]:
        """The hits among the candidates that the latest piece has settled."""
        if self.hear:
            candidates = [
                replace(hit, confidence=probability(float(np.dot(WEIGHTS, evidence))), given_by="second")
                for hit, evidence in self.evidence(candidates)
            ]
        return [each for each in candidates if each.confidence >= self._threshold]

    def verify_all(self, candidates: Sequence[Hit], pieces: Iterable[Audio]) -> list[Hit]:
        """For candidates that were found without the audio. It is read only as far as they go."""
        hits = []
        with suppress(AudioError):  # The index has named the damage, and has no candidate beyond it.
            for _ in self._keep(pieces):
                heard = (self._dropped + len(self._pcm)) / SAMPLE_RATE - _CONTEXT_SECONDS
                hits += self.verify([each for each in candidates if each.end <= heard])
                if not (candidates := [each for each in candidates if each.end > heard]):
                    break
        return sorted(hits + self.verify(candidates))

    def evidence(self, candidates: Sequence[Hit]) -> Iterator[tuple[Hit, tuple[float, ...]]]:
        assert self.hear
        for start, end, own in _windows(candidates):
            first = max(round(start * SAMPLE_RATE), self._dropped)
            pcm = self._pcm[first - self._dropped : round(end * SAMPLE_RATE) - self._dropped]
            samples = (pcm / _FULL_SCALE).astype(np.float32)
            words = self.hear(levelled(samples), SAMPLE_RATE) if len(samples) else []
            origin, pronouncer = first / SAMPLE_RATE, self._keywords.recognizer.pronouncer
            heard = [
                (replace(word, start=origin + word.start, end=origin + word.end), _sounds(pronouncer, word))
                for word in words
            ]
            for hit in own:
                yield hit, evidence_of(hit, self._keywords.pronunciations[hit.keyword], heard)


def _windows(candidates: Sequence[Hit]) -> list[tuple[float, float, list[Hit]]]:
    """Candidates that lie close together are heard in one run."""
    windows: list[tuple[float, float, list[Hit]]] = []
    for hit in sorted(candidates):
        start, end, own = hit.start - _CONTEXT_SECONDS, hit.end + _CONTEXT_SECONDS, list[Hit]()
        if windows and start < windows[-1][1] and end - windows[-1][0] <= WINDOW_SECONDS:
            start, earlier_end, own = windows.pop()
            end = max(end, earlier_end)
        windows.append((start, end, [*own, hit]))
    return windows


def _sounds(pronouncer: Pronouncer, word: Word) -> list[Pronunciation]:
    try:
        return pronouncer.pronounce([word.word])[0] or [()]
    except GrammarError:  # a run of letters that is too long for a word
        return [()]


def evidence_of(
    hit: Hit, ways: Sequence[Pronunciation], heard: Sequence[tuple[Word, list[Pronunciation]]]
) -> tuple[float, ...]:
    """The keyword is set against the run of whole words, at the candidate's place, that is most like it."""
    start, end = hit.start - _SLACK_SECONDS, hit.end + _SLACK_SECONDS
    near = [(word, sounds) for word, sounds in heard if word.start < end and word.end > start]
    unlike, certainty = 1.0, 0.0
    for first, last in combinations(range(len(near) + 1), 2):
        run = near[first:last]
        is_centred = start <= (run[0][0].start + run[-1][0].end) / 2 <= end
        if is_centred and max(first, len(near) - last) <= _MOST_STRAY_WORDS:
            said = [[*chain(*each)] for each in islice(product(*(sounds for _, sounds in run)), _MOST_WAYS)]
            if (own := min(_unlikeness(*pair) for pair in product(ways, said))) < unlike:
                unlike, certainty = own, min(word.confidence for word, _ in run)
    confidence = min(max(hit.confidence, 1 - _SUREST), _SUREST)
    # The model often mishears a word that stands alone, so its dissent then counts for less.
    is_lone = sum(abs(word.start - hit.start) < _CONTEXT_SECONDS for word, _ in heard) <= 1
    odds = math.log(confidence / (1 - confidence))
    return 1.0, odds, unlike == 0, unlike * (1 - certainty), (unlike > 0) * certainty, unlike * is_lone


def _unlikeness(way: Pronunciation, said: Sequence[str]) -> float:
    """The edit distance in phones, as a share of the keyword's."""
    wanted, said = ([phone for phone in each if phone != PAUSE] for each in (way, said))
    costs = [float(at) for at in range(len(said) + 1)]
    for phone in wanted:
        before, costs = costs, [costs[0] + 1]
        for at, other in enumerate(said):
            are_vowels = phone[0] in "AEIOU" and other[0] in "AEIOU"
            change = 0 if phone == other else _VOWEL_FOR_VOWEL if are_vowels else 1
            costs.append(min(before[at] + change, before[at + 1] + 1, costs[at] + 1))
    return costs[-1] / len(wanted)
