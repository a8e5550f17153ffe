# ruff: noqa: SIM905
"""Italian number words. Past 100, those written as one word are in parts here: `due mila cento sei`."""

from hearline.languages.shared.numerals import Numerals, by_scales

_SMALL = """zero uno due tre quattro cinque sei sette otto nove dieci undici dodici tredici quattordici
quindici sedici diciassette diciotto diciannove""".split()
_TENS = "venti trenta quaranta cinquanta sessanta settanta ottanta novanta".split()
_SCALES = {
    10**9: ("un miliardo", " miliardi"),
    10**6: ("un milione", " milioni"),
    1000: ("mille", " mila"),
    100: ("cento", "cento"),
}
MONTHS = (
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre".split()
)


def cardinal(number: int) -> str:
    if number < 20:
        return _SMALL[number]
    if number < 100:
        tens, unit = _TENS[number // 10 - 2], number % 10
        return (tens[:-1] if unit in (1, 8) else tens) + {0: "", 3: "tré"}.get(unit, _SMALL[unit])

    def say(count: int, scale: int) -> str:
        one, several = _SCALES.get(scale, ("uno", ""))
        return one if count == 1 else cardinal(count) + several

    return by_scales(number, _SCALES, say)


NUMERALS = Numerals(
    counting=[cardinal],
    agreeing=[lambda number: "un" if number == 1 else cardinal(number)],
    unusual=[lambda number: "una" if number == 1 else cardinal(number)],
    scales={1000: "mille, mila", 10**6: "milione, milioni", 10**9: "miliardo, miliardi"},
)
