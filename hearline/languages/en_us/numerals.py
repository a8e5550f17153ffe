"""English number words, and their values."""

from collections.abc import Sequence

SMALL = (
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve",
    "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen",
)  # fmt: skip
TENS = dict(zip(range(20, 100, 10), (
    "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety",
), strict=True))  # fmt: skip
SCALES = {"trillion": 10**12, "billion": 10**9, "million": 10**6, "thousand": 1000}
MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
    "november", "december",
)  # fmt: skip
_IRREGULAR_ORDINALS = {
    "one": "first", "two": "second", "three": "third", "five": "fifth", "eight": "eighth", "nine": "ninth",
    "twelve": "twelfth",
}  # fmt: skip
_REPEATS = {"double": 2, "triple": 3}

VALUES = {"oh": 0} | {word: value for value, word in (*enumerate(SMALL), *TENS.items())}
"""Every word that is a number below 100 by itself."""


def ordinal(word: str) -> str:
    """`twenty` -> `twentieth`."""
    return _IRREGULAR_ORDINALS.get(word) or (f"{word[:-1]}ieth" if word.endswith("y") else f"{word}th")


def cardinal_value(words: Sequence[str]) -> int:
    """`twelve hundred and five` -> 1205. A scale with nothing before it counts once."""
    total = group = 0
    for word in words:
        if word in VALUES:
            group += VALUES[word]
        elif word == "hundred":
            group = (group or 1) * 100
        elif word in SCALES:
            total, group = total + (group or 1) * SCALES[word], 0
    return total + group


def digit_string(words: Sequence[str]) -> str:
    """Digits as people read them out: `double five twenty one eight hundred` -> `5521800`.

    Words that are not numbers are passed over.
    """
    digits = ""
    repeat = 1
    after_tens = False
    for word in words:
        value = VALUES.get(word)
        if value is not None:
            digits = (
                digits[:-1] + str(value) if after_tens and 0 < value < 10 else digits + str(value) * repeat
            )
        elif word in ("hundred", "thousand"):
            digits += "00" if word == "hundred" else "000"
        repeat = _REPEATS.get(word, 1)
        after_tens = value in TENS
    return digits


def spoken_integer(words: Sequence[str]) -> str:
    """A whole number said either way: `one hundred five` or `one oh five`. Empty if there is none."""
    if any(word == "hundred" or word in SCALES for word in words):
        return str(cardinal_value(words))
    return digit_string(words)
