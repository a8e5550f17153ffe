"""Scores another language's phones as mixtures of the network's (probabilistic phone mapping).

Spanish e lies between the vowels of "bet", "bait" and "bit", and the network wavers among them. So the
likelihood of each of its states is a weighted sum of theirs. A linear correction, from all the network's
outputs, then sharpens what the sums leave alike. The results are further columns of a row of scores: each
language has a block of them, and only a search in that language pays for it.
"""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from hearline.compiled import Floats
from hearline.languages import find_language, installed
from hearline.languages.language import Language
from hearline.recognizer.hybrid.fitted import Fitted, Mixture, fitted_for
from hearline.recognizer.pronunciation import PHONES
from hearline.recognizer.topology import (
    HESITATION_COLUMN,
    HESITATION_END_COLUMN,
    LEFT_COLUMN,
    ONSET_COLUMN,
    RIGHT_COLUMN,
    SCORE_COUNT,
    SILENCE,
    STATES_PER_PHONE,
)

MAX_PHONES = 60
PARTS = STATES_PER_PHONE + 2
"""A phone's columns: its states, and it as the phone before and the phone after."""
_BLOCK = MAX_PHONES * PARTS + 2
_HESITATION_PENALTY = 1.0
_POOR_FIT, _POOR_FIT_WEIGHT = -2.5, 3.0
_BONUS = 0.3
"""For each frame. It makes up for the share that a mixture gives to states that were not heard."""
_CONTEXT_SCALE = 0.25
_FEATURE_POWER = 0.4
_HEADS = np.array([0, LEFT_COLUMN, RIGHT_COLUMN])
_HEAD_OF_SOURCE = np.searchsorted(_HEADS, np.arange(ONSET_COLUMN), "right") - 1
_SOURCE_SCALES = np.where(_HEAD_OF_SOURCE, _CONTEXT_SCALE, 1).astype(np.float32)
_TINY = np.float32(1e-30)


class Columns(NamedTuple):
    """Where a phone's scores stand in a row."""

    first_state: int
    left: int
    right: int


def block_of(subtag: str) -> int:
    return SCORE_COUNT + installed().index(subtag) * _BLOCK


def hesitation_column(subtag: str) -> int:
    """The language's own HESITATION_COLUMN. Its HESITATION_END_COLUMN is the next."""
    return block_of(subtag) + _BLOCK - 2


@cache
def columns_of(phone: str) -> Columns:
    """Of one of the network's phones, or of a language's own, such as `es:a`."""
    subtag, _, name = phone.rpartition(":")
    if not subtag:
        index = PHONES.index(name)
        return Columns(index * STATES_PER_PHONE, LEFT_COLUMN + index, RIGHT_COLUMN + index)
    first = block_of(subtag) + list(_language(subtag).phones).index(name) * PARTS
    return Columns(first, first + STATES_PER_PHONE, first + STATES_PER_PHONE + 1)


@cache
def state_columns(subtag: str) -> list[int]:
    firsts = (columns_of(f"{subtag}:{phone}").first_state for phone in _language(subtag).phones)
    return [first + state for first in firsts for state in range(STATES_PER_PHONE)]


def source_columns() -> list[dict[str, int]]:
    """For each of a phone's parts, the network's columns that it may mix, by name: `AA1`, or `AA`."""
    states = {
        f"{phone}{state + 1}": index * STATES_PER_PHONE + state
        for index, phone in enumerate(PHONES)
        for state in range(STATES_PER_PHONE)
    }
    names = (*PHONES, "SIL")
    before, after = (
        dict(zip(names, range(at, at + SILENCE + 1), strict=True)) for at in (LEFT_COLUMN, RIGHT_COLUMN)
    )
    return [*[states] * STATES_PER_PHONE, before, after]


def nearest_mixtures(language: Language, phone: str) -> list[Mixture]:
    """Of a phone that has not been fitted: the states of its nearest phones, shared out in order."""
    near = language.phones[phone].split()
    states = [f"{each}{state + 1}" for each in near for state in range(STATES_PER_PHONE)]
    thirds = [states[at : at + len(near)] for at in range(0, len(states), len(near))]
    return [dict.fromkeys(names, 1 / len(names)) for names in (*thirds, near[-1:], near[:1])]


def likelihoods(scores: Floats) -> Floats:
    """Of the network's columns, which the mixtures weigh."""
    found: Floats = np.exp(np.maximum(scores[:, :ONSET_COLUMN] / _SOURCE_SCALES, np.float32(-60)))
    return found


def features(likely: Floats) -> Floats:
    """What the correction weighs. Each head's have one length, however flat or masked the frame is."""
    roots = likely ** np.float32(_FEATURE_POWER)
    lengths = np.sqrt(np.add.reduceat(roots * roots, _HEADS, axis=1))
    found: Floats = roots / lengths[:, _HEAD_OF_SOURCE]
    return found


class PhoneMixer:
    def __init__(self, language: Language, fitted: Fitted) -> None:
        if len(language.phones) > MAX_PHONES:
            raise ValueError(f"{language.name} has more than {MAX_PHONES} phones")
        # Parts come first here, so that each head's columns lie together.
        weights = np.zeros((ONSET_COLUMN, PARTS, len(language.phones)), np.float32)
        corrections, sources = np.zeros_like(weights), source_columns()
        for index, phone in enumerate(language.phones):
            corrections[:, :, index] = fitted.corrections.get(phone, 0)
            for part, mixture in enumerate(fitted.mixtures.get(phone) or nearest_mixtures(language, phone)):
                for name, weight in mixture.items():
                    weights[sources[part][name], part, index] = weight
        self.weights, self._corrections = (each.reshape(ONSET_COLUMN, -1) for each in (weights, corrections))
        count = self._count = len(language.phones)
        self._heads = np.array([0, STATES_PER_PHONE * count, (STATES_PER_PHONE + 1) * count])
        self._head_of = np.repeat([0] * STATES_PER_PHONE + [1, 2], count)
        self._scales = np.where(self._head_of, _CONTEXT_SCALE, 1).astype(np.float32)
        self._bonus = np.where(self._head_of, 0, _BONUS).astype(np.float32)
        vowel = language.hesitation_vowel
        self._vowel = list(language.phones).index(vowel) * PARTS + 1 if vowel else None

    def fill(self, scores: Floats, block: Floats) -> None:
        likely = likelihoods(scores)
        mixed = np.log(likely @ self.weights + _TINY)
        corrected = mixed + features(likely) @ self._corrections
        # The correction reorders the phones. It does not move the best against silence or other languages.
        moved = np.maximum.reduceat(corrected, self._heads, axis=1) - np.maximum.reduceat(
            mixed, self._heads, axis=1
        )
        own = np.minimum((corrected - moved[:, self._head_of]) * self._scales + self._bonus, 0)
        block[:, : own.shape[1]] = own.reshape(-1, PARTS, self._count).swapaxes(1, 2).reshape(own.shape)
        block[:, -2:] = scores[:, HESITATION_COLUMN : HESITATION_END_COLUMN + 1]
        if self._vowel is not None:
            fit = block[:, self._vowel]
            hum = fit + _POOR_FIT_WEIGHT * np.minimum(fit - _POOR_FIT, 0) - _HESITATION_PENALTY
            np.maximum(block[:, -2:], hum[:, None], out=block[:, -2:])


@cache
def _language(subtag: str) -> Language:
    language = find_language(subtag)
    assert language
    return language


_mixer = lru_cache(maxsize=64)(PhoneMixer)


def mixer_for(subtag: str) -> PhoneMixer:
    language = _language(subtag)
    return _mixer(language, fitted_for(language))


def with_mixtures(scores: Floats, subtags: Iterable[str]) -> Floats:
    """The rows, with the columns of these languages too."""
    if not (firsts := {subtag: block_of(subtag) for subtag in subtags}):
        return scores
    rows = np.zeros((len(scores), max(firsts.values()) + _BLOCK), np.float32)
    rows[:, :SCORE_COUNT] = scores[:, :SCORE_COUNT]
    for subtag, first in firsts.items():
        mixer_for(subtag).fill(scores, rows[:, first : first + _BLOCK])
    return rows
