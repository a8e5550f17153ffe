"""How a language says the builtins: ABNF without tags, and a reader of its sentences.

These grammars are searched acoustically, where a short word fits almost any noise. So each choice gives
its usual words the weight 1, and the rest a weight that makes them earn their place. Acoustic scores are
about twice as sure as they should be, so a weight is about the square of how often the words are said.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Generic, NamedTuple, TypeVar

LESS_USUAL = 0.2
UNUSUAL = 0.02
RARE = 0.002
VERY_RARE = 0.0001

MAX_LENGTH = 64
UNBOUNDED = MAX_LENGTH + 1
Lengths = Collection[int]
"""The lengths that a string may have. UNBOUNDED among them stands for all that are longer than the rest."""

_Value = TypeVar("_Value")
_Result = TypeVar("_Result")


class Phrasing(NamedTuple, Generic[_Value]):
    root: str
    rules: dict[str, str]
    read: Callable[[Sequence[str]], _Value]
    """Takes a sentence in lower case."""

    def then(self, result: Callable[[_Value], _Result]) -> "Phrasing[_Result]":
        return Phrasing(self.root, self.rules, lambda words: result(self.read(words)))


class BuiltinPhrasings(NamedTuple):
    """Readers give what was said, or None for nonsense. `grammar.builtins` checks and formats it."""

    boolean: Phrasing[bool]
    number: Phrasing[str]
    """Figures, with any minus sign and decimal point."""
    currency: Callable[[str], Phrasing[tuple[str, Decimal]]]
    """Takes a region such as `MX`. Gives the ISO 4217 code, empty if no unit was said, and the amount."""
    date: Phrasing[str | None]
    """yyyymmdd, with `?` for what was not said."""
    expiry: Phrasing[str | None]
    """mmyy or mmyyyy."""
    time: Phrasing[tuple[int, int, str]]
    """The hour, the minute, and one of `a`, `p`, `h` (24-hour clock) and `?`."""
    digits: Callable[[Lengths], Phrasing[str]]
    alphanum: Callable[[Lengths], Phrasing[str]]
    zipcode: Callable[[Lengths], Phrasing[str]]
    card_number: Callable[[Lengths, Lengths], Phrasing[str]]
    """Takes the lengths allowed, and any that are more usual."""
    phone: Callable[[Lengths, bool], Phrasing[str]]
    """Takes the lengths, and whether the URI gave them. An extension follows `x`."""
    zipcode_lengths: Mapping[str, Lengths]
    """By region, with "" for the rest. A region whose codes have letters has no lengths."""


def one_of(*choices: str | tuple[float, str]) -> str:
    weighted = ((1, choice) if isinstance(choice, str) else choice for choice in choices)
    return "(" + " | ".join(f"/{weight:.12f}/ {expansion}" for weight, expansion in weighted) + ")"


def any_of(words: Iterable[str]) -> str:
    return f"({' | '.join(words)})"


def maybe(expansion: str, weight: float = UNUSUAL) -> str:
    return one_of("$NULL", (weight, expansion))
