"""Strings of digits or letters: digits, zipcode, phone and alphanum."""

from collections.abc import Callable

from hearline.grammar.builtins import dtmf
from hearline.grammar.builtins.parameters import Parameters
from hearline.languages.phrasing import UNBOUNDED, Lengths, Phrasing

_ANY_LENGTH = range(1, UNBOUNDED + 1)
_EXTENSION_LENGTH = 6


def string(
    parameters: Parameters, lengths: Lengths, spoken: Callable[[Lengths], Phrasing[str]]
) -> Phrasing[str]:
    return dtmf.phrasing(dtmf.digits(lengths)) if parameters.dtmf else spoken(lengths)


def digits(parameters: Parameters) -> Phrasing[str]:
    return string(parameters, parameters.lengths() or _ANY_LENGTH, parameters.language.builtins.digits)


def alphanum(parameters: Parameters) -> Phrasing[str]:
    return string(parameters, parameters.lengths() or _ANY_LENGTH, parameters.language.builtins.alphanum)


def zipcode(parameters: Parameters) -> Phrasing[str]:
    return string(parameters, parameters.lengths(shortest=5) or (5, 9), parameters.language.builtins.zipcode)


def phone(parameters: Parameters) -> Phrasing[str]:
    given = parameters.lengths(shortest=3)
    lengths = given or range(3, 16)
    if not parameters.dtmf:
        return parameters.language.builtins.phone(lengths, bool(given))
    root = f'{dtmf.digits(lengths)} ["*" $key<1-{_EXTENSION_LENGTH}>]'
    return dtmf.phrasing(root).then(lambda digits: digits.replace("*", "x"))
