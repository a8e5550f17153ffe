"""Trains the grapheme-to-phoneme model: align letters with phones, then count graphone n-grams."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hearline.compiled import Doubles, Longs, Mask, Octets, kernel
from hearline.languages.language import Pronunciation
from hearline.recognizer.pronunciation.g2p import (
    END,
    LETTERS,
    MAX_LETTERS,
    NO_PHONE,
    START,
    STEPS_PER_NAT,
    GraphoneTrie,
    is_guessable,
    letter_codes,
)
from hearline.recognizer.pronunciation.phones import PHONES, encode_phones
from hearline.recognizer.pronunciation.storage import PronunciationDataError

# A graphone's key is (letter, first phone + 1, second phone + 1) in this base, with 0 for no phone.
_BASE = len(PHONES) + 1
_KEYS_PER_LETTER = _BASE * _BASE
_ALIGNMENT_PASSES = 8
_RAREST_GRAPHONE = 1e-5
"""As a share of all letters. Entries that need a rarer one, mostly abbreviations, are left out."""
_LEAST_GAIN = 0.3
"""The log likelihood that an n-gram must add to be kept: higher gives a smaller model."""
_DISCOUNT_SCALE = 1.15
"""Unknown words are less like the dictionary than its words are like each other."""


@dataclass(slots=True)
class _Level:
    """The n-grams of one length, sorted. `history` and `suffix` index the level before."""

    history: Longs
    suffix: Longs
    graphone: Longs
    count: Longs
    opens_word: Mask


@dataclass(slots=True)
class _Estimate:
    probability: Doubles
    inherited: Doubles
    """The part of it that comes from shorter histories."""


def train_g2p(entries: Mapping[str, Sequence[Pronunciation]], order: int = 7) -> GraphoneTrie:
    keys = _align(entries)
    silent_letters = np.arange(len(LETTERS)) * _KEYS_PER_LETTER  # so that any word can be read
    inventory = np.union1d(keys, silent_letters)
    levels = _count(np.searchsorted(inventory, keys), len(inventory), order)
    estimates = _kneser_ney(levels)
    kept = _prune(levels, estimates)
    return _pack(inventory, levels, [estimate.probability for estimate in estimates], kept)


def _align(entries: Mapping[str, Sequence[Pronunciation]]) -> Longs:
    """The graphone keys of all entries end to end, each entry between START and END."""
    pairs = [
        (letter_codes(word), encode_phones(reversed(phones)))
        for word, variants in entries.items()
        if is_guessable(word)
        for phones in variants
        if len(phones) <= 2 * len(word)
    ]
    if not pairs:
        raise PronunciationDataError("the dictionary has no word that spelling can be learnt from")
    letters, phones = (np.frombuffer(b"".join(pair[side] for pair in pairs), np.uint8) for side in (0, 1))
    lengths = np.array([(len(word), len(said)) for word, said in pairs], np.int64).reshape(-1, 2)
    weights = np.ones((len(LETTERS), _BASE, _BASE))
    weights[:, 1:, 1:] = 0.01  # most letters stand for one phone
    for _ in range(_ALIGNMENT_PASSES):
        counts = np.zeros_like(weights)
        _expect(letters, phones, lengths, weights, counts)
        weights = counts / np.maximum(counts.sum(axis=(1, 2), keepdims=True), 1e-9)
    weights[counts < _RAREST_GRAPHONE * len(letters)] = 0
    keys = np.empty(len(letters) + 2 * len(pairs), np.int64)
    return keys[: _best_alignments(letters, phones, lengths, weights, keys)]


@kernel
def _key(letter: int, phones: Octets, start: int, taken: int) -> tuple[int, int, int]:
    return letter, phones[start] + 1 if taken else 0, phones[start + 1] + 1 if taken == 2 else 0


@kernel
def _expect(letters: Octets, phones: Octets, lengths: Longs, weights: Doubles, counts: Doubles) -> None:
    """Add each graphone's expected count, by the forward-backward algorithm."""
    letter_at = phone_at = 0
    for entry in range(len(lengths)):
        spelt, said = lengths[entry, 0], lengths[entry, 1]
        forward, backward = np.zeros((spelt + 1, said + 1)), np.zeros((spelt + 1, said + 1))
        forward[0, 0] = backward[spelt, said] = 1.0
        for i in range(spelt):
            for j in range(said + 1):
                for taken in range(min(2, said - j) + 1):
                    key = _key(letters[letter_at + i], phones, phone_at + j, taken)
                    forward[i + 1, j + taken] += forward[i, j] * weights[key]
        for i in range(spelt - 1 if forward[spelt, said] > 0 else -1, -1, -1):
            for j in range(said + 1):
                for taken in range(min(2, said - j) + 1):
                    key = _key(letters[letter_at + i], phones, phone_at + j, taken)
                    onward = weights[key] * backward[i + 1, j + taken]
                    backward[i, j] += onward
                    counts[key] += forward[i, j] * onward / forward[spelt, said]
        letter_at += spelt
        phone_at += said


@kernel
def _best_alignments(letters: Octets, phones: Octets, lengths: Longs, weights: Doubles, keys: Longs) -> int:
    """Write the keys of each entry that has an alignment, and return how many were written."""
    letter_at = phone_at = size = 0
    choice = np.zeros((MAX_LETTERS + 1, 2 * MAX_LETTERS + 1), np.int64)
    for entry in range(len(lengths)):
        spelt, said = lengths[entry, 0], lengths[entry, 1]
        best = np.zeros((spelt + 1, said + 1))
        best[0, 0] = 1.0
        for i in range(spelt):
            for j in range(said + 1):
                for taken in range(min(2, said - j) + 1):
                    score = best[i, j] * weights[_key(letters[letter_at + i], phones, phone_at + j, taken)]
                    # The margin settles ties, as in "ll", the same way whatever the rounding.
                    if score > best[i + 1, j + taken] * (1 + 1e-9):
                        best[i + 1, j + taken] = score
                        choice[i + 1, j + taken] = taken
        if best[spelt, said] > 0:
            j = said
            for i in range(spelt, 0, -1):
                taken = choice[i, j]
                j -= taken
                letter, first, second = _key(letters[letter_at + i - 1], phones, phone_at + j, taken)
                keys[size + i] = (letter * _BASE + first) * _BASE + second
            keys[size] = START * _KEYS_PER_LETTER
            keys[size + spelt + 1] = END * _KEYS_PER_LETTER
            size += spelt + 2
        letter_at += spelt
        phone_at += said
    return size


def _count(text: Longs, graphones: int, order: int) -> list[_Level]:
    every, root = np.arange(graphones), np.zeros(graphones, np.int64)
    levels = [_Level(root, root, every, np.bincount(text, minlength=graphones), every == START)]
    ending_at = text
    while len(levels) < order:
        places = 1 + np.flatnonzero((ending_at[:-1] >= 0) & (text[1:] != START))
        keys, first, inverse, count = np.unique(
            ending_at[places - 1] * graphones + text[places],
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        history, graphone = np.divmod(keys, graphones)
        levels.append(
            _Level(history, ending_at[places[first]], graphone, count, levels[-1].opens_word[history])
        )
        ending_at = np.full(len(text), -1)
        ending_at[places] = inverse
    return levels


def _kneser_ney(levels: list[_Level]) -> list[_Estimate]:
    """Interpolated modified Kneser-Ney (Chen and Goodman, 1998)."""
    lower = np.array([1 / len(levels[0].graphone)])
    result = []
    for level, longer in zip(levels, [*levels[1:], None], strict=True):
        count = level.count
        if longer is not None:
            count = np.where(level.opens_word, count, np.bincount(longer.suffix, minlength=len(count)))
        n = np.bincount(count, minlength=5)[1:5] + 1.0
        ranks = np.arange(1, 4)
        discounts = ranks - (ranks + 1) * n[0] / (n[0] + 2 * n[1]) * n[1:] / n[:-1]
        discount = np.append(0, np.clip(discounts * _DISCOUNT_SCALE, 0.1, ranks - 0.03))[np.minimum(count, 3)]
        total = np.bincount(level.history, count)[level.history]
        inherited = np.bincount(level.history, discount)[level.history] / total * lower[level.suffix]
        lower = (count - discount) / total + inherited
        result.append(_Estimate(lower, inherited))
    return result


def _prune(levels: list[_Level], estimates: list[_Estimate]) -> list[Mask]:
    """Keep the n-grams that matter, with their histories and suffixes."""
    kept = [
        level.count * np.log(estimate.probability / estimate.inherited) >= _LEAST_GAIN
        for level, estimate in zip(levels, estimates, strict=True)
    ]
    kept[0][:] = True
    for index in range(len(levels) - 1, 0, -1):
        kept[index - 1][levels[index].history[kept[index]]] = True
        kept[index - 1][levels[index].suffix[kept[index]]] = True
    return kept


def _pack(
    inventory: Longs, levels: list[_Level], probabilities: list[Doubles], kept: list[Mask]
) -> GraphoneTrie:
    children, backoffs = [], []
    for index, longer in enumerate(levels[1:]):
        keep, size = kept[index + 1], len(kept[index])
        history = longer.history[keep]
        count = np.bincount(history, minlength=size)
        # A back-off weight hands what the kept n-grams leave to the graphones that they do not cover.
        left = 1 - np.bincount(history, probabilities[index + 1][keep], size)
        uncovered = 1 - np.bincount(history, probabilities[index][longer.suffix[keep]], size)
        children.append(count[kept[index]])
        backoffs.append((np.maximum(left, 1e-9) / np.maximum(uncovered, 1e-9))[count > 0])
    children.append(np.zeros(kept[-1].sum(), np.int64))
    everything = np.concatenate(kept)
    letters, first, second = np.unravel_index(inventory, (len(LETTERS), _BASE, _BASE))
    phones = np.stack([first, second], axis=1)
    return GraphoneTrie(
        letters=letters.astype(np.uint8),
        phones=np.where(phones, phones - 1, NO_PHONE).astype(np.uint8),
        graphones=np.concatenate([level.graphone for level in levels])[everything].astype(np.uint16),
        costs=_costs(np.concatenate(probabilities)[everything]),
        children=np.concatenate(children).astype(np.uint16),
        backoffs=_costs(np.concatenate(backoffs)),
    )


def _costs(probabilities: Doubles) -> Octets:
    return np.asarray(np.clip(np.rint(-np.log(probabilities) * STEPS_PER_NAT), 0, 255), np.uint8)
