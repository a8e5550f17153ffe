"""What callers are asked for most: digits, letters, numbers, dates, and yes or no."""

import string

import numpy as np

from hearline.languages.en_us.numerals import MONTHS, SMALL, TENS, ordinal

_DIGITS = ["zero", "oh", *SMALL[1:10]]
_LETTERS = [f"{letter}." for letter in string.ascii_lowercase]
_TEENS, _TENS, _MONTHS = list(SMALL[10:]), list(TENS.values()), list(MONTHS)
_ORDINALS = [ordinal(word) for word in (*SMALL[1:], "twenty", "thirty")]
_DAYS = str.split("monday tuesday wednesday thursday friday saturday sunday today tomorrow")
_YES_OR_NO = str.split("yes no yeah nope okay correct wrong sure")

COMMONEST = frozenset([*_DIGITS, "yes", "no"])
COMMON = frozenset([*_LETTERS, *_TEENS, *_TENS, *_ORDINALS, *_MONTHS, *_DAYS, *_YES_OR_NO])


def made_up_answer(random: np.random.Generator) -> list[list[str]]:
    """Groups of words, with a pause after each."""

    def some(words: list[str], count: int = 1) -> list[str]:
        return [words[index] for index in random.integers(len(words), size=count)]

    def number() -> list[str]:
        return some(_TEENS + _TENS) if random.random() < 0.6 else some(_TENS) + some(_DIGITS[2:])

    kinds = [
        [some(_DIGITS) for _ in range(4)],
        [some(_DIGITS, int(random.integers(2, 5))) for _ in range(2)],
        [some(_LETTERS) for _ in range(5)],
        [number(), [*some(_DIGITS[2:]), *some(["hundred", "thousand"]), *number()]],
        [some(_DAYS), some(_MONTHS) + some(_ORDINALS), some(_YES_OR_NO)],
    ]
    return kinds[random.integers(len(kinds))]
