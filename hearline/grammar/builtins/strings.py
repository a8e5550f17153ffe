"""Strings of digits or letters: digits, zipcode, phone and alphanum."""

from hearline.grammar.builtins import dtmf
from hearline.grammar.builtins.parameters import Parameters
from hearline.languages.phrasing import UNBOUNDED, Phrasing

_ANY_LENGTH = range(1, UNBOUNDED + 1)
_EXTENSION_LENGTH = 6


def digits(parameters: Parameters) -> Phrasing[str]:
    lengths = parameters.lengths() or _ANY_LENGTH
    return dtmf.string(lengths) if parameters.dtmf else parameters.phrasings.digits(lengths)


def alphanum(parameters: Parameters) -> Phrasing[str]:
    lengths = parameters.lengths() or _ANY_LENGTH
    return dtmf.string(lengths) if parameters.dtmf else parameters.phrasings.alphanum(lengths)


def zipcode(parameters: Parameters) -> Phrasing[str]:
    builtins = parameters.language.builtins
    by_region = builtins.zipcode_lengths if builtins else {"": _ANY_LENGTH}
    usual = by_region.get(parameters.region, by_region[""])
    lengths = parameters.lengths(shortest=min(usual, default=1)) or usual
    if not lengths:
        raise parameters.error(f"postal codes in {parameters.region} have letters; use alphanum")
    return dtmf.string(lengths) if parameters.dtmf else parameters.phrasings.zipcode(lengths)


def phone(parameters: Parameters) -> Phrasing[str]:
    given = parameters.lengths(shortest=3)
    lengths = given or range(3, 16)
    if not parameters.dtmf:
        return parameters.phrasings.phone(lengths, bool(given))
    root = f'{dtmf.digits(lengths)} ["*" $key<1-{_EXTENSION_LENGTH}>]'
    return dtmf.phrasing(root).then(lambda digits: digits.replace("*", "x"))
