"""Pieces of ABNF that the builtins share.

These grammars are searched acoustically, where a short word fits almost any noise. So each choice gives
its usual words the weight 1, and the rest a weight that makes them earn their place. Acoustic scores are
about twice as sure as they should be, so a weight is about the square of how often the words are said.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from hearline.grammar.builtins.numerals import SMALL, TENS

LESS_USUAL = 0.2
UNUSUAL = 0.02
RARE = 0.002
VERY_RARE = 0.0001
_OPENING = VERY_RARE / 20
_ANY_OPENING = "it is | that is | (it | that) (would | should) be | i (think | believe) (it's | it is)"


class Definition(NamedTuple):
    root: str
    rules: dict[str, str]
    meaning: Callable[[Sequence[str]], Any]


def one_of(*choices: str | tuple[float, str]) -> str:
    weighted = ((1, choice) if isinstance(choice, str) else choice for choice in choices)
    return "(" + " | ".join(f"/{weight:.12f}/ {expansion}" for weight, expansion in weighted) + ")"


def any_of(words: Iterable[str]) -> str:
    return f"({' | '.join(words)})"


def maybe(expansion: str, weight: float = UNUSUAL) -> str:
    return one_of("$NULL", (weight, expansion))


CLOSING = one_of("$NULL", (RARE, "(please | thanks)"), (LESS_USUAL, "thank you"))


def politely(expansion: str, *openings: str) -> str:
    """`okay, it's ... thank you`. The search itself allows "um" anywhere; here it is for typed text."""
    start = one_of("$NULL", (VERY_RARE, "(um | uh)"), (VERY_RARE / 10, "(okay | yes | yeah | sure)"))
    # Among many openings some fit the start of an answer by chance. One that was said leads by far more.
    opening = one_of("$NULL", (VERY_RARE, "(it's | that's)"), (_OPENING, any_of((_ANY_OPENING, *openings))))
    return f"{start} {opening} {expansion} {CLOSING}"


def named(nouns: str) -> str:
    """`my account number is`."""
    return f"[my | the] ({nouns}) is"


KEY_RULES = {"key": any_of("0123456789")}
NUMBER_RULES = {
    "nonzero": any_of(SMALL[1:10]),
    "nought": one_of("zero", (0.5, "oh")),
    "digit": one_of("zero", (LESS_USUAL, "oh"), *SMALL[1:10]),
    "teen": any_of(SMALL[10:]),
    "tens": any_of(TENS.values()),
    "from10to99": "$teen | $tens [$nonzero]",
    "from1to99": "$nonzero | $from10to99",
    "pair": "$from10to99 | $nought $nonzero",
}
