"""The builtins' words in Italian."""

from decimal import Decimal

from hearline.languages.it.numerals import MONTHS, NUMERALS
from hearline.languages.it.spoken import LETTERS
from hearline.languages.phrasing import LESS_USUAL, RARE, UNUSUAL, BuiltinPhrasings, maybe, one_of
from hearline.languages.shared import dates
from hearline.languages.shared.amounts import Amounts
from hearline.languages.shared.boolean import yes_or_no
from hearline.languages.shared.carrier import Carrier
from hearline.languages.shared.strings import Strings, repeated
from hearline.languages.shared.tables import Rules, phrases

_CARRIER = Carrier(
    um="ehm", okay="sì | allora", its="è", openings="sono", please="grazie", thank_you="per favore"
)
_BOOLEAN = yes_or_no(
    _CARRIER,
    yes=("sì", "certo, esatto, va bene, d'accordo, giusto, confermo", "ok, certamente, corretto, perfetto"),
    no=("no", "sbagliato, è sbagliato, per niente, non è corretto", "assolutamente no, non credo, non ora"),
    well="beh | ma",
    sir="signore | signora",
    sorry="scusi | anzi | cioè",
)
_CITIES = """ancona bologna como domodossola empoli firenze genova hotel imola livorno milano napoli otranto
palermo quarto roma savona torino udine venezia zara"""
_STRINGS = Strings(
    NUMERALS,
    _CARRIER,
    weights=(UNUSUAL, RARE),
    rare_groups=repeated(NUMERALS, "doppio", "triplo"),
    number_is="il [mio] (numero | codice) è",
    postal_code_is="il [mio] cap è",
    card_is="il numero della carta è",
    phone_is="il [mio] (numero | telefono | cellulare) è",
    code_is="il [mio] codice è",
    phone_starts={"ottocento": "800"},
    phone_lengths=(9, 10),
    plus="più",
    extension="interno",
    letters=LETTERS,
    as_in="come",
    keywords={word: word[0] for word in _CITIES.split()},
)
_AMOUNTS = Amounts(
    NUMERALS,
    _CARRIER,
    minus="meno",
    point="virgola | punto",
    and_a_half="e mezzo",
    halves={"mezzo": Decimal("0.5")},
    about="circa",
    number_is="il numero è",
    amount_is="l'importo è [di] | vorrei [pagare]",
    of="di",
    with_cents="e",
)
_UNITS = {"euro": "EUR"} | phrases("dollaro, dollari", "USD") | phrases("franco, franchi", "CHF")

_DATE_RULES: Rules = dates.date_tables(NUMERALS, MONTHS) | {
    "day_other": {"primo": 1, "l'otto": 8, "l'undici": 11},
    "relative": {"l'altro ieri": -2, "ieri": -1, "oggi": 0, "domani": 1, "dopodomani": 2},
    "any_year": maybe("del") + one_of("$year", (LESS_USUAL, "$year_short")),
}
_DATE = one_of(
    "[il] ($day | $day_other) " + one_of("$month [$any_year]", (LESS_USUAL, "[$month_padded [$any_year]]")),
    (UNUSUAL, "($month [$year] | $relative)"),
)
_TIME_RULES: Rules = dates.time_tables(NUMERALS) | {
    "hour_one": phrases("una, l'una, all'una", 1),
    "minute_fraction": {"e un quarto": 15, "e tre quarti": 45, "meno un quarto": -15}
    | phrases("e mezza, e mezzo", 30),
    "part": phrases("di mattina, del mattino", dates.MORNING)
    | phrases("di pomeriggio, del pomeriggio", dates.AFTERNOON)
    | {"di sera": dates.EVENING, "di notte": dates.NIGHT},
    "part_noon": {"mezzogiorno": dates.MIDDAY, "mezzanotte": dates.MIDNIGHT},
    "minutes": "[$minute_fraction | e $minute | $minute_padded | meno $minute_before | in punto]",
}
_TIME = one_of(
    "[le | alle] (($hour | $hour_one) $minutes [$part] | $hour24 $minutes)",
    (LESS_USUAL, "[a] $part_noon $minutes"),
)

PHRASINGS = BuiltinPhrasings(
    boolean=_BOOLEAN,
    number=_AMOUNTS.number(),
    currency=lambda region: _AMOUNTS.currency(
        _UNITS, phrases("centesimo, centesimi", local := "CHF" if region == "CH" else "EUR"), local
    ),
    date=dates.date(_CARRIER.around(_DATE, "sono (nato | nata)"), _DATE_RULES),
    expiry=dates.expiry(_CARRIER.around("($month | $month_number) $any_year", "scade [a]"), _DATE_RULES),
    time=dates.time(_CARRIER.around(_TIME, "verso"), _TIME_RULES),
    digits=_STRINGS.digits,
    alphanum=_STRINGS.alphanum,
    zipcode=_STRINGS.zipcode,
    card_number=_STRINGS.card_number,
    phone=_STRINGS.phone,
    zipcode_lengths={"": (5,), "CH": (4,)},
)
