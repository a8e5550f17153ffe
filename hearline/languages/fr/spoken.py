"""The ways to say a grammar's token in French: `Mme`, `71`, `1er`, `14h30`, `3,50 €`."""

from functools import partial

from hearline.languages.fr.numerals import MONTHS, NUMERALS, cardinal, ordinal
from hearline.languages.shared.forms import Forms, forms_table
from hearline.languages.shared.spoken import SpokenForms

LETTERS = forms_table(
    """a a, b bé, c cé, d dé, e euh, f effe, g gé, h ache, i i, j ji, k ka, l elle, m emme, n enne, o o, p pé,
    q ku, r erre, s esse, t té, u u, v vé, w double vé, x ixe, y i grec, z zède"""
)
_ABBREVIATIONS = """m. monsieur, mr monsieur, mm. messieurs, mme madame, mmes mesdames, mlle mademoiselle,
    dr docteur, pr professeur, me. maître, st saint, ste sainte, av avenue, bd boulevard, boul boulevard,
    pl place, rte route, ch. chemin, app. appartement, appt appartement, bât. bâtiment, dépt département,
    tél téléphone, réf référence, cie compagnie, sté société, ets établissements, etc et cétéra,
    env environ, rdv rendez vous, svp s'il vous plaît, s.v.p. s'il vous plaît, ok oké,
    km kilomètre, kg kilo, janv janvier, févr février, avr avril, juil juillet, sept. septembre,
    oct octobre, nov novembre, déc décembre, ier premier"""
_UNITS = """€ euro|euros, $ dollar|dollars, £ livre|livres, eur euro|euros, chf franc|francs,
    cad dollar|dollars, % pour cent|pour cent, ° degré|degrés, °c degré|degrés, km kilomètre|kilomètres,
    m mètre|mètres, cm centimètre|centimètres, kg kilo|kilos, g gramme|grammes, mg milligramme|milligrammes,
    l litre|litres, ml millilitre|millilitres, h heure|heures, min minute|minutes, go giga|gigas"""


def _ordinals(number: int, suffix: str) -> Forms:
    if number == 1 and suffix in ("er", "re", "ère", "ere"):
        return ["premier" if suffix == "er" else "première"]
    if number == 2 and suffix in ("nd", "nde", "d", "de"):
        return ["seconde" if suffix.endswith("e") else "second"]
    if number > 1 and suffix in ("", "e", "è", "ème", "eme", "ième", "ieme", "es", "èmes"):
        return [ordinal(words) for words in NUMERALS.usual([number])]
    return []


def _quantity(number: int, unit: Forms) -> Forms:
    name = unit[number > 1]
    if number and not number % 10**6:
        name = f"d'{name}" if name[0] in "eh" else f"de {name}"
    if unit[0] in ("heure", "minute", "livre"):
        return [f"{cardinal(number, feminine=True)} {name}"]
    return [f"{words} {name}" for words in NUMERALS.usual([number])]


def _hours(hour: int) -> Forms:
    named = {0: ["minuit"], 12: ["midi"]}.get(hour, [])
    return named + [_quantity(each, ["heure", "heures"])[0] for each in (hour, hour % 12 or hour)]


def _clock_time(hour: int, minute: int) -> Forms:
    ends = [cardinal(minute) if minute else "", *{15: ["et quart"], 30: ["et demie"]}.get(minute, [])]
    before = [f"{_hours((hour + 1) % 24)[0 if hour % 12 == 11 else -1]} moins le quart"]
    return [f"{own} {end}" for end in ends for own in _hours(hour)] + before * (minute == 45)


def _calendar_date(day: int, month: int, year: int) -> Forms:
    start = f"{'premier' if day == 1 else cardinal(day)} {MONTHS[month - 1]}"
    return [f"{start} {words}" for words in NUMERALS.usual([year])]


spoken_forms = SpokenForms(
    NUMERALS._replace(agreeing=[partial(cardinal, feminine=True)]),
    _ordinals,
    _quantity,
    _clock_time,
    _calendar_date,
    points={",": ["virgule", ""], ".": ["point", "virgule"]},
    symbols=forms_table(
        """# dièse|carré, * étoile|astérisque, & et, + plus, @ arobase, = égale, - moins, n° numéro,
        1/2 un demi|demi|et demi, 1/4 un quart|quart, 3/4 trois quarts"""
    ),
    units=forms_table(_UNITS),
    cents={"€ eur chf": ["centime", "centimes"], "$ cad": ["sou", "sous"]},
    abbreviations=forms_table(_ABBREVIATIONS),
    letters=LETTERS,
    one_letter_words="aàyô",
    vowels="aeiouyàâéèêëîïôùûüœæ",
)
