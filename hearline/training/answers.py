"""What callers are asked for most: digits, letters, numbers, dates, and yes or no."""

import string

import numpy as np

_words = str.split
_DIGITS = ["zero", "oh", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
_LETTERS = [f"{letter}." for letter in string.ascii_lowercase]
_TEENS = _words("ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen")
_TENS = _words("twenty thirty forty fifty sixty seventy eighty ninety")
_ORDINALS = _words("first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth")
_ORDINALS += [f"{teen}th" for teen in _TEENS[3:]] + ["twentieth", "thirtieth"]
_MONTHS = _words("january february march april may june july august september october november december")
_DAYS = _words("monday tuesday wednesday thursday friday saturday sunday today tomorrow")
_YES_OR_NO = _words("yes no yeah nope okay correct wrong sure")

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
