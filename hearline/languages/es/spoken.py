"""The ways to say a grammar's token in Spanish: `Sr.`, `21`, `1.º`, `3,50 €`."""

from hearline.languages.es.numerals import MONTHS, NUMERALS, cardinal, ordinal
from hearline.languages.shared.forms import Forms, forms_table
from hearline.languages.shared.spoken import SpokenForms

LETTERS = forms_table(
    """a a, b be|be grande|be larga|be alta, c ce, d de, e e, f efe, g ge, h hache, i i|i latina, j jota,
    k ka, l ele, m eme, n ene, ñ eñe, o o, p pe, q cu, r erre|ere, s ese, t te, u u,
    v uve|ve|ve chica|ve corta|ve baja, w doble u|uve doble|doble ve|doble uve, x equis, y i griega|ye,
    z zeta"""
)
_ABBREVIATIONS = """sr señor, sra señora, srta señorita, sres señores, dr doctor, dra doctora, lic licenciado,
    ing ingeniero, prof profesor, profa profesora, d. don, dña doña, ud usted, uds ustedes, vd usted,
    av avenida, avda avenida, blvd bulevar, col. colonia, ctra carretera, pza plaza, apdo apartado,
    depto departamento, dpto departamento, edo estado, cd. ciudad, sta santa, sto santo, gral general,
    núm número, nro número, tel teléfono, tfno teléfono, ext extensión, cta cuenta, cía compañía,
    pág página, aprox aproximadamente, etc etcétera, izq izquierda, dcha derecha, máx máximo, mín mínimo,
    km kilómetro|kilómetros, kg kilo|kilos, eeuu estados unidos, uu unidos, ok okey,
    am a eme, pm pe eme, ene. enero, feb febrero, abr abril, ago. agosto, sept septiembre, oct octubre,
    nov noviembre, dic diciembre, c/ calle, ee estados"""
# A unit that has several names gives the singular and the plural of each.
_UNITS = """$ peso|pesos|dólar|dólares, € euro|euros, £ libra|libras, usd dólar|dólares, mxn peso|pesos,
    eur euro|euros, % por ciento|por ciento, ° grado|grados, °c grado|grados, km kilómetro|kilómetros,
    m metro|metros, cm centímetro|centímetros, kg kilo|kilos, g gramo|gramos, mg miligramo|miligramos,
    l litro|litros, ml mililitro|mililitros, h hora|horas, hrs hora|horas, min minuto|minutos,
    gb giga|gigas"""


def _ordinals(number: int, suffix: str) -> Forms:
    if suffix == "er":
        return [ordinal(number).removesuffix("o")]
    if suffix == "a":  # `3ª`, or the flat 3A.
        return [ordinal(number, "a"), f"{cardinal(number)} a"]
    if suffix in ("ra", "era", "da", "ta", "ma", "va", "na"):
        return [ordinal(number, "a")]
    if suffix in ("", "°", "o", "ro", "ero", "do", "to", "mo", "vo", "no"):
        short = [ordinal(number)[:-1]] if number in (1, 3) else []
        return [ordinal(number), *short, *(_quantity(number, ["grado", "grados"]) if suffix == "°" else [])]
    return []


def _quantity(number: int, unit: Forms) -> Forms:
    of = " de" if number and not number % 10**6 else ""
    gender = "f" if unit[0] in ("hora", "libra") else "" if unit[0] == "por ciento" else "m"
    return [f"{cardinal(number, gender)}{of} {name}" for name in unit[number != 1 :: 2]]


def _clock_time(hour: int, minute: int) -> Forms:
    hours = [cardinal(each, "f") for each in dict.fromkeys([hour, hour % 12 or 12])]
    exact = f"{'cero ' * (minute < 10)}{cardinal(minute)}"
    usual = {0: ["", "en punto", "horas"], 15: ["y cuarto", exact], 30: ["y media", exact]}
    forms = [f"{own} {end}" for end in usual.get(minute, [f"y {cardinal(minute)}", exact]) for own in hours]
    following = cardinal(hour % 12 + 1, "f")
    before = [f"{following} menos cuarto", f"cuarto para {'la' if following == 'una' else 'las'} {following}"]
    return forms + before * (minute == 45)


def _calendar_date(day: int, month: int, year: int) -> Forms:
    days = ["primero"] * (day == 1) + [cardinal(day)]
    return [f"{own} de {MONTHS[month - 1]} {of} {cardinal(year)}" for of in ("de", "del") for own in days]


spoken_forms = SpokenForms(
    NUMERALS._replace(agreeing=[*NUMERALS.agreeing, *NUMERALS.unusual]),
    _ordinals,
    _quantity,
    _clock_time,
    _calendar_date,
    points={",": ["coma", "con", ""], ".": ["punto", "con", ""]},
    symbols=forms_table(
        """# numeral|gato|almohadilla, * asterisco|estrella, & y, + más, @ arroba, = igual, - menos,
        n° número, 1/2 medio|media|y medio, 1/4 un cuarto|cuarto, 3/4 tres cuartos"""
    ),
    units=forms_table(_UNITS),
    cents={"$ usd mxn": ["centavo", "centavos"], "€ eur": ["céntimo", "céntimos"]},
    abbreviations=forms_table(_ABBREVIATIONS),
    letters=LETTERS,
    one_letter_words="aeouy",
    vowels="aeiouyáéíóúü",
)
