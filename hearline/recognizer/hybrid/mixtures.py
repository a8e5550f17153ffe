"""Scores another language's phones as mixtures of the network's (probabilistic phone mapping).

Spanish e lies between the vowels of "bet", "bait" and "bit", and the network wavers among them. So the
likelihood of each of its states is a weighted sum of theirs. The sums are further columns of a row of scores:
each language has a block of them, and only a search in that language pays for it.
"""

from collections.abc import Iterable
from functools import cache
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


class PhoneMixer:
    def __init__(self, language: Language, fitted: Fitted) -> None:
        if len(language.phones) > MAX_PHONES:
            raise ValueError(f"{language.name} has more than {MAX_PHONES} phones")
        self.weights = np.zeros((ONSET_COLUMN, len(language.phones) * PARTS), np.float32)
        sources = source_columns()
        for index, phone in enumerate(language.phones):
            for part, mixture in enumerate(fitted.phones.get(phone) or nearest_mixtures(language, phone)):
                for name, weight in mixture.items():
                    self.weights[sources[part][name], index * PARTS + part] = weight
        self._scales_in = np.full(ONSET_COLUMN, 1 / fitted.context_temperature, np.float32)
        self._scales_in[:LEFT_COLUMN] = 1 / fitted.temperature
        of_parts = [fitted.temperature] * STATES_PER_PHONE + [fitted.context_temperature] * 2
        self._scales_out = np.tile(np.array(of_parts, np.float32), len(language.phones))
        self._bonus = np.tile(
            np.array([fitted.bonus] * STATES_PER_PHONE + [0, 0], np.float32), len(language.phones)
        )
        vowel = language.hesitation_vowel
        self._vowel = list(language.phones).index(vowel) * PARTS + 1 if vowel else None

    def likelihoods(self, scores: Floats) -> Floats:
        """Of the network's columns, which `weights` mixes."""
        found: Floats = np.exp(np.maximum(scores[:, :ONSET_COLUMN] * self._scales_in, np.float32(-60)))
        return found

    def fill(self, scores: Floats, block: Floats) -> None:
        mixed = np.log(self.likelihoods(scores) @ self.weights + _TINY) * self._scales_out + self._bonus
        block[:, : mixed.shape[1]] = np.minimum(mixed, 0)
        block[:, -2:] = scores[:, HESITATION_COLUMN : HESITATION_END_COLUMN + 1]
        if self._vowel is not None:
            fit = block[:, self._vowel]
            own = fit + _POOR_FIT_WEIGHT * np.minimum(fit - _POOR_FIT, 0) - _HESITATION_PENALTY
            np.maximum(block[:, -2:], own[:, None], out=block[:, -2:])


def _language(subtag: str) -> Language:
    language = find_language(subtag)
    assert language
    return language


@cache
def mixer_for(subtag: str) -> PhoneMixer:
    return PhoneMixer(_language(subtag), fitted_for(_language(subtag)))


def with_mixtures(scores: Floats, subtags: Iterable[str]) -> Floats:
    """The rows, with the columns of these languages too."""
    if not (firsts := {subtag: block_of(subtag) for subtag in subtags}):
        return scores
    rows = np.zeros((len(scores), max(firsts.values()) + _BLOCK), np.float32)
    rows[:, :SCORE_COUNT] = scores[:, :SCORE_COUNT]
    for subtag, first in firsts.items():
        mixer_for(subtag).fill(scores, rows[:, first : first + _BLOCK])
    return rows
