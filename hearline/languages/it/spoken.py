# ruff: noqa: SIM905
"""The ways to say a grammar's token in Italian: `Sig.`, `21`, `1°`, `3,50 €`."""

from hearline.languages.it.numerals import MONTHS, NUMERALS, cardinal
from hearline.languages.shared.forms import Forms, forms_table
from hearline.languages.shared.spoken import SpokenForms

LETTERS = forms_table(
    """a a, b bi, c ci, d di, e e, f effe, g gi, h acca, i i, j i lunga|gei, k cappa, l elle, m emme, n enne,
    o o, p pi, q cu, r erre, s esse, t ti, u u, v vu|vi, w doppia vu, x ics, y ipsilon|i greca, z zeta"""
)
_NTH = "prim second terz quart quint sest settim ottav non decim".split()


def _ordinals(number: int, suffix: str) -> Forms:
    if suffix not in ("", "°", "o", "a"):
        return []
    words = cardinal(number).replace("é", "e")
    stem = (
        _NTH[number - 1]
        if number <= 10
        else (words if words.endswith(("tre", "sei")) else words[:-1]) + "esim"
    )
    return [stem + ("a" if suffix == "a" else "o")]


def _quantity(number: int, unit: Forms) -> Forms:
    return [f"un {unit[0]}" if number == 1 else f"{cardinal(number)} {unit[1]}"]


def _clock_time(hour: int, minute: int) -> Forms:
    hours = ["una" if each == 1 else cardinal(each) for each in (hour, hour % 12 or 12)]
    ends = [
        f"e {cardinal(minute)}" if minute else "",
        *{15: ["e un quarto"], 30: ["e mezza"]}.get(minute, []),
    ]
    return [f"{own} {end}" for end in ends for own in hours]


def _calendar_date(day: int, month: int, year: int) -> Forms:
    return [f"{'primo' if day == 1 else cardinal(day)} {MONTHS[month - 1]} {cardinal(year)}"]


spoken_forms = SpokenForms(
    NUMERALS,
    _ordinals,
    _quantity,
    _clock_time,
    _calendar_date,
    points={",": ["virgola", "e"], ".": ["punto", "e"]},
    symbols=forms_table("""# cancelletto, * asterisco, & e, + più, @ chiocciola, = uguale, - meno, n° numero,
        1/2 mezzo|e mezzo, 1/4 un quarto, 3/4 tre quarti"""),
    units=forms_table(
        """€ euro|euro, $ dollaro|dollari, % per cento|per cento, °c grado|gradi, km chilometro|chilometri,
        kg chilo|chili"""
    ),
    cents={"€ $": ["centesimo", "centesimi"]},
    abbreviations=forms_table(
        """sig signor|signore, dott dottor|dottore, dr dottor|dottore, prof professor|professore,
        avv avvocato, ing ingegner|ingegnere, s. san|santa, tel telefono, ecc eccetera, ok ochei"""
    ),
    letters=LETTERS,
    one_letter_words="aeèio",
    vowels="aeiouyàèéìòù",
)
