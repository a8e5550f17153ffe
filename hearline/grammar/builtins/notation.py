"""Pieces of ABNF that the builtins share.

These grammars are searched acoustically, where a short word fits almost any noise. So each choice gives
its usual words the weight 1, and the rest a weight that makes them earn their place.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from hearline.grammar.builtins.numerals import SMALL, TENS

LESS_USUAL = 0.2
UNUSUAL = 0.02
RARE = 0.002


class Definition(NamedTuple):
    root: str
    rules: dict[str, str]
    meaning: Callable[[Sequence[str]], Any]


def one_of(*choices: str | tuple[float, str]) -> str:
    weighted = ((1, choice) if isinstance(choice, str) else choice for choice in choices)
    return "(" + " | ".join(f"/{weight:g}/ {expansion}" for weight, expansion in weighted) + ")"


def any_of(words: Iterable[str]) -> str:
    return f"({' | '.join(words)})"


def maybe(expansion: str, weight: float = UNUSUAL) -> str:
    return one_of("$NULL", (weight, expansion))


def politely(expansion: str, *openings: str) -> str:
    """`um, it's ... please`."""
    opening = any_of(("it's", "it is", "that's", *openings))
    return f"{maybe('(um | uh)', RARE)} {maybe(opening, RARE)} {expansion} {maybe('please', RARE)}"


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
