# ruff: noqa: SIM905
"""Spanish number words."""

from functools import partial

from hearline.languages.shared.numerals import Numerals, by_scales

_SMALL = """cero uno dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince dieciséis
diecisiete dieciocho diecinueve veinte veintiuno veintidós veintitrés veinticuatro veinticinco veintiséis
veintisiete veintiocho veintinueve""".split()
_TENS = "treinta cuarenta cincuenta sesenta setenta ochenta noventa".split()
_HUNDREDS = "doscient trescient cuatrocient quinient seiscient setecient ochocient novecient".split()
_ONES = {"m": {1: "un", 21: "veintiún"}, "f": {1: "una", 21: "veintiuna"}, "": {}}
_NTH = "primer segund tercer cuart quint sext séptim octav noven".split()
_NTH_TENS = (
    "décim vigésim trigésim cuadragésim quincuagésim sexagésim septuagésim octogésim nonagésim".split()
)
MONTHS = "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre".split()


def cardinal(number: int, gender: str = "") -> str:
    """With a gender, `m` or `f`, it is the form that stands before a noun."""
    if number < 30:
        return _ONES[gender].get(number, _SMALL[number])
    if number < 100:
        return _TENS[number // 10 - 3] + (f" y {cardinal(number % 10, gender)}" if number % 10 else "")

    def say(count: int, scale: int) -> str:
        if scale == 10**6:
            return f"{cardinal(count, 'm')} {'millón' if count == 1 else 'millones'}"
        if scale == 1000:
            return "mil" if count == 1 else f"{cardinal(count, gender or 'm')} mil"
        if scale == 100 and count == 1:
            return "ciento" if number % 100 else "cien"
        if scale == 100:
            return _HUNDREDS[count - 2] + ("as" if gender == "f" else "os")
        return cardinal(count, gender)

    return by_scales(number, (10**6, 1000, 100), say)


def ordinal(number: int, ending: str = "o") -> str:
    """Past 99 people say the cardinal."""
    if number > 99:
        return cardinal(number)
    stems = [
        words[digit - 1] for words, digit in zip((_NTH_TENS, _NTH), divmod(number, 10), strict=True) if digit
    ]
    return " ".join(stem + ending for stem in stems)


NUMERALS = Numerals(
    counting=[cardinal],
    agreeing=[partial(cardinal, gender="m")],
    unusual=[partial(cardinal, gender="f")],
    scales={1000: "mil", 10**6: "millón, millones"},
)
