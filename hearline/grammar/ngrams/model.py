"""A back-off n-gram model, as a tree held in flat arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.int64]
Logs = NDArray[np.float64]

BEGIN, END, UNKNOWN = range(3)
MARKS = ("<s>", "</s>", "<unk>")
"""The first words of every vocabulary."""
ROOT = 0
NEVER = -99 * np.log(10)
"""What ARPA writes for the logarithm of 0."""
_LEAST_MASS = 1e-9


@dataclass(frozen=True, eq=False)
class NgramModel:
    """Entry 0 is the empty n-gram, and entry 1 + w is the word w. Logarithms are natural."""

    words: tuple[str, ...]
    keys: Indexes
    """Ascending: the entry of all but the last word, times the number of words, plus the last word."""
    log_probability: Logs
    log_backoff: Logs

    @cached_property
    def context(self) -> Indexes:
        return np.maximum(self.keys, 0) // len(self.words)

    @cached_property
    def word(self) -> Indexes:
        return np.maximum(self.keys, 0) % len(self.words)

    @cached_property
    def orders(self) -> list[slice]:
        """The entries of each order, from unigrams up."""
        bounds = [1]
        while bounds[-1] < len(self.keys):
            bounds.append(int(np.searchsorted(self.keys, bounds[-1] * len(self.words))))
        return [slice(*pair) for pair in pairwise(bounds)]

    @cached_property
    def shorter(self) -> Indexes:
        """For each entry, the longest other one that it ends with."""
        shorter = np.zeros(len(self.keys), np.int64)
        for order in self.orders[1:]:
            shorter[order] = self._follow(shorter, shorter[self.context[order]], self.word[order])[0]
        return shorter

    def follow(self, entries: Indexes, words: Indexes) -> tuple[Indexes, Logs]:
        """The entry that each word leads to after each entry, and the log probability of that word."""
        return self._follow(self.shorter, entries, words)

    def _follow(self, shorter: Indexes, entries: Indexes, words: Indexes) -> tuple[Indexes, Logs]:
        entries, logs, left = entries.copy(), np.zeros(len(entries)), np.arange(len(entries))
        while len(left):
            found = find(self.keys, entries[left] * len(self.words) + words[left])
            logs[left] += np.where(found < 0, self.log_backoff[entries[left]], self.log_probability[found])
            entries[left] = np.where(found < 0, shorter[entries[left]], found)
            left = left[found < 0]
        return entries, logs

    def after(self, entry: int) -> Logs:
        """The log probability of every word."""
        return self.follow(np.full(len(self.words), entry), np.arange(len(self.words)))[1]

    def ngrams(self) -> Iterator[list[str]]:
        """For each order, the text of its entries."""
        texts = [""]
        for order in self.orders:
            pairs = zip(self.context[order].tolist(), self.word[order].tolist(), strict=True)
            texts += [f"{texts[at]} {self.words[word]}" if at else self.words[word] for at, word in pairs]
            yield texts[order]

    def pruned(self, most: int) -> "NgramModel":
        """Keeps every word, and the n-grams that add most to what backing off would give."""
        if len(self.keys) - 1 <= most:
            return self
        joint, worth = np.zeros(len(self.keys)), np.full(len(self.keys), np.inf)
        for order in self.orders:
            joint[order] = joint[self.context[order]] + self.log_probability[order]
            joint[1 + BEGIN] = joint[1 + END]  # Sentences begin as often as they end.
        longer = slice(self.orders[0].stop, None)
        without = self.log_backoff[self.context[longer]] + self._log_probability_after_less(longer)
        worth[longer] = np.exp(joint[longer]) * np.abs(self.log_probability[longer] - without)
        for order in reversed(self.orders[1:]):
            np.maximum.at(worth, self.context[order], worth[order])
        # The sort is stable, so a context comes before what needs it.
        kept = np.sort(np.argsort(-worth, kind="stable")[: 1 + max(most, len(self.words))])
        keys = np.searchsorted(kept, self.context[kept]) * len(self.words) + self.word[kept]
        keys[ROOT] = -1
        smaller = NgramModel(self.words, keys, self.log_probability[kept], np.zeros(len(kept)))
        smaller._normalise()
        return smaller

    def _log_probability_after_less(self, entries: slice) -> Logs:
        return self.follow(self.shorter[self.context[entries]], self.word[entries])[1]

    def _normalise(self) -> None:
        """Sets the back-off weights so that each context's probabilities add up to 1."""
        for contexts, order in pairwise(self.orders):
            own, lower = (
                np.maximum(1 - np.bincount(self.context[order], np.exp(logs), contexts.stop), _LEAST_MASS)
                for logs in (self.log_probability[order], self._log_probability_after_less(order))
            )
            self.log_backoff[contexts] = np.log(own / lower)[contexts]


def find(keys: Indexes, wanted: Indexes) -> Indexes:
    """Where each is among ascending keys, or -1."""
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, at, -1)
