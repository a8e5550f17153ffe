# ruff: noqa: RUF001, RUF002, SIM905
"""Russian number words, in their cases and genders."""

from functools import partial

from hearline.languages.shared.numerals import Numerals, by_scales

NOMINATIVE, GENITIVE, DATIVE, ACCUSATIVE, INSTRUMENTAL, PREPOSITIONAL = CASES = range(6)


def _declined(stem: str, endings: str) -> list[str]:
    return [stem + ending for ending in endings.split(",")]


_SOFT = "ь,и,и,ь,ью,и"
_TEENS = [f"{stem}надцат" for stem in "один две три четыр пят шест сем восем девят".split()]
_STEMS = dict(enumerate([*"пят шест сем восьм девят десят".split(), *_TEENS, "двадцат"], 5)) | {30: "тридцат"}
_WORDS = {number: _declined(stem, _SOFT) for number, stem in _STEMS.items()} | {
    0: _declined("нол", "ь,я,ю,ь,ём,е"),
    1: _declined("од", "ин,ного,ному,ин,ним,ном"),
    2: _declined("дв", "а,ух,ум,а,умя,ух"),
    3: _declined("тр", "и,ёх,ём,и,емя,ёх"),
    4: _declined("четыр", "е,ёх,ём,е,ьмя,ёх"),
    8: _declined("вос", "емь,ьми,ьми,емь,емью,ьми"),
    40: _declined("сорок", ",а,а,,а,а"),
    90: _declined("девяност", "о,а,а,о,а,а"),
    100: _declined("ст", "о,а,а,о,а,а"),
}
_GENDERED = {
    ("f", 1): _declined("одн", "а,ой,ой,у,ой,ой"),
    ("n", 1): _declined("одн", "о,ого,ому,о,им,ом"),
    ("f", 2): _declined("дв", "е,ух,ум,е,умя,ух"),
}
_HARD = ",а,у,,ом,е", "ы,ов,ам,ы,ами,ах"
_SCALES = {
    10**9: [_declined("миллиард", endings) for endings in _HARD],
    10**6: [_declined("миллион", endings) for endings in _HARD],
    1000: [_declined("тысяч", endings) for endings in ("а,и,е,у,ей,е", "и,,ам,и,ами,ах")],
}
_NTH = (
    _STEMS
    | dict(enumerate("нулев перв втор трет четвёрт".split()))
    | {7: "седьм", 40: "сороков", 90: "девяност", 100: "сот"}
)
_THIRD = {"ый": "ий", "ая": "ья", "ое": "ье", "ую": "ью"}
MONTHS = [
    _declined(stem, {"март": ",а,е", "август": ",а,е", "ма": "й,я,е"}.get(stem, "ь,я,е"))
    for stem in "январ феврал март апрел ма июн июл август сентябр октябр ноябр декабр".split()
]
"""Each in the nominative, the genitive and the prepositional."""


def _word(number: int, case: int, gender: str) -> str:
    """Of a number that is one word. Both halves of 50 to 80 and of the hundreds decline."""
    if number in _WORDS:
        return _GENDERED.get((gender, number), _WORDS[number])[case]
    if number < 100:
        return _WORDS[number // 10][case] + _declined("десят", ",и,и,,ью,и")[case]
    if number < 500 and case in (NOMINATIVE, ACCUSATIVE):
        return ("двести", "триста", "четыреста")[number // 100 - 2]
    return _WORDS[number // 100][case] + _declined("с", "от,от,там,от,тами,тах")[case]


def _parts(number: int) -> list[int]:
    tens = number % 100 - number % 10 if number % 100 > 20 else 0
    return [part for part in (number - number % 100, tens, number % 100 - tens) if part]


def noun_form(count: int) -> int:
    """0 as after один, 1 as after два, and 2 as after пять."""
    last = 0 if 10 < count % 100 < 20 else count % 10
    return 0 if last == 1 else 1 if 2 <= last <= 4 else 2


def cardinal(number: int, case: int = NOMINATIVE, gender: str = "m") -> str:
    if number < 1000:
        return " ".join(_word(part, case, gender) for part in _parts(number) or [0])

    def say(count: int, scale: int) -> str:
        if scale == 1:
            return cardinal(count, case, gender)
        (singular, plural), form = _SCALES[scale], noun_form(count)
        counted = (
            (singular[GENITIVE], plural[GENITIVE]) if case in (NOMINATIVE, ACCUSATIVE) else [plural[case]] * 2
        )
        noun = (singular[case], *counted)[form]
        return (
            noun
            if count == 1 and number < 2000
            else f"{cardinal(count, case, 'f' if scale == 1000 else 'm')} {noun}"
        )

    return by_scales(number, _SCALES, say)


def ordinal(number: int, ending: str) -> str:
    """Below 10,000, with an adjective's hard ending such as `ый` or `ого`."""
    last = (_parts(number % 1000) or [number])[-1]
    if last >= 1000:
        stem = f"{cardinal(last // 1000, GENITIVE) if last > 1000 else ''}тысячн"
    else:
        stem = _NTH.get(last) or _word(last, GENITIVE, "m").removesuffix("и")
    if last == 3:
        ending = _THIRD.get(ending) or f"ь{'е' if ending[0] == 'о' else 'и'}{ending[1:]}"
    elif ending == "ый" and last in (0, 2, 6, 7, 8, 40):
        ending = "ой"
    return f"{cardinal(number - last) if number > last else ''} {stem}{ending}".strip()


NUMERALS = Numerals(
    counting=[cardinal],
    agreeing=[partial(cardinal, gender="f")],
    unusual=[partial(cardinal, case=case, gender=gender) for case in CASES for gender in "mfn"],
    scales={scale: ",".join([*singular, *plural]) for scale, (singular, plural) in _SCALES.items()},
)
