# ruff: noqa: SIM905
"""French number words. Those that are written with hyphens are apart here."""

from collections.abc import Mapping
from functools import partial

from hearline.languages.shared.numerals import Numerals, by_scales

_SMALL = (
    "zéro un deux trois quatre cinq six sept huit neuf dix onze douze treize quatorze quinze seize".split()
)
_FRANCE = {10: "dix", 20: "vingt", 30: "trente", 40: "quarante", 50: "cinquante", 60: "soixante"}
_FRANCE[80] = "quatre vingt"
_BELGIUM = _FRANCE | {70: "septante", 90: "nonante"}
_SWITZERLAND = _BELGIUM | {80: "huitante"}
_SCALES = {10**9: "milliard", 10**6: "million", 1000: "mille", 100: "cent"}
MONTHS = "janvier février mars avril mai juin juillet août septembre octobre novembre décembre".split()


def cardinal(number: int, tens: Mapping[int, str] = _FRANCE, *, feminine: bool = False) -> str:
    """Without the silent s of `quatre-vingts` and `deux cents`."""
    if number < len(_SMALL):
        return "une" if feminine and number == 1 else _SMALL[number]
    if number < 100:
        ten = max(each for each in tens if each <= number)
        joint = " et " if number - ten in (1, 11) and tens[ten] != "quatre vingt" else " "
        return tens[ten] + (joint + cardinal(number - ten, feminine=feminine) if number > ten else "")

    def say(count: int, scale: int) -> str:
        if scale == 1:
            return cardinal(count, tens, feminine=feminine)
        if scale <= 1000 and count == 1:
            return _SCALES[scale]
        return f"{cardinal(count, tens)} {_SCALES[scale]}{'s' * (scale > 1000 and count > 1)}"

    return by_scales(number, _SCALES, say)


def with_plural(number: int) -> str:
    """As it is written when no number word follows."""
    words = cardinal(number)
    return words + "s" * (number % 100 == 80 or (number % 1000 > 100 and not number % 100))


def ordinal(words: str) -> str:
    """`vingt et un` -> `vingt et unième`."""
    stem = words.removesuffix("e").replace("millions", "million")
    return (f"{stem}u" if stem.endswith("q") else f"{stem[:-1]}v" if stem.endswith("f") else stem) + "ième"


NUMERALS = Numerals(
    counting=[cardinal, partial(cardinal, tens=_BELGIUM), partial(cardinal, tens=_SWITZERLAND)],
    agreeing=[],
    unusual=[
        with_plural,
        partial(cardinal, feminine=True),
        partial(cardinal, tens=_SWITZERLAND, feminine=True),
    ],
    scales={1000: "mille", 10**6: "million, millions", 10**9: "milliard, milliards"},
)
