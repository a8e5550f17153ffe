"""Finds the short words that are said clearly anywhere in a corpus, and draws them evenly."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from hearline.recognizer.topology import SILENCE_STATE
from hearline.training.answers import COMMON, COMMONEST
from hearline.training.corpora import LAYOUTS, SYNTHETIC
from hearline.training.labels import Labels
from hearline.training.store import Store

_FEWEST_FRAMES = 22
_MOST_LETTERS = 5
_SYNTHETIC_WEIGHT = 0.15


class Spoken(NamedTuple):
    recording: int
    first: int
    end: int


def _evened(word: str, total: float) -> float:
    """The weight of a word's takes in one corpus. More add voices, but must not make the word expected."""
    most = 600.0 if word in COMMONEST else 60.0 if word in COMMON else 20.0
    return min(math.sqrt(total * most) if word in COMMONEST else total, most)


class ShortWords:
    def __init__(self, store: Store, labels: Labels, recordings: list[int]) -> None:
        self._takes: list[Spoken] = []
        words, weights, self._speakers = [], [], []
        for index in (each for each in recordings if not store.utterances[each].model_labelled):
            utterance, states = store.utterances[index], labels.of(index)[0]
            weight = _SYNTHETIC_WEIGHT if utterance.corpus == SYNTHETIC else LAYOUTS[utterance.corpus].weight
            for word, first, end in zip(utterance.words, *labels.word_spans(index), strict=True):
                if end - first >= _FEWEST_FRAMES and (len(word) <= _MOST_LETTERS or word in COMMON):
                    # A word beside a pause sounds most like one said alone.
                    pauses = np.count_nonzero(states.take([first - 1, end], mode="clip") == SILENCE_STATE)
                    self._takes.append(Spoken(index, first, end))
                    self._speakers.append((utterance.corpus, utterance.speaker))
                    words.append((word, utterance.corpus))
                    weights.append(weight * (0.3, 0.8, 1.0)[pauses])
        totals: defaultdict[tuple[str, str], float] = defaultdict(float)
        for each, weight in zip(words, weights, strict=True):
            totals[each] += weight
        odds = np.array(weights) * [_evened(each[0], totals[each]) / totals[each] for each in words]
        self._odds = np.cumsum(odds)
        order = sorted(range(len(words)), key=self._speakers.__getitem__)
        counts = Counter(self._speakers[take] for take in order)
        groups = np.split(np.array(order, np.int64), np.cumsum(list(counts.values()), dtype=np.int64))
        self._own = {each: (own, np.cumsum(odds[own])) for each, own in zip(counts, groups, strict=False)}

    def __len__(self) -> int:
        return len(self._takes)

    def draw(self, count: int, random: np.random.Generator) -> list[Spoken]:
        """Up to `count` words of one speaker."""
        first = int(np.searchsorted(self._odds, random.random() * self._odds[-1]))
        own, odds = self._own[self._speakers[first]]
        others = own[np.searchsorted(odds, random.random(count - 1) * odds[-1])]
        return [self._takes[take] for take in dict.fromkeys([first, *others.tolist()])]
