"""The builtins' words in Spanish, as the United States, Latin America and Spain say them."""

from decimal import Decimal
from functools import partial

from hearline.languages.es.numerals import MONTHS, NUMERALS, cardinal
from hearline.languages.es.spoken import LETTERS
from hearline.languages.phrasing import LESS_USUAL, RARE, UNUSUAL, BuiltinPhrasings, Phrasing, maybe, one_of
from hearline.languages.shared import dates
from hearline.languages.shared.amounts import Amounts
from hearline.languages.shared.boolean import yes_or_no
from hearline.languages.shared.carrier import Carrier
from hearline.languages.shared.strings import Strings, repeated
from hearline.languages.shared.tables import Rules, phrases, spelled

_CARRIER = Carrier(
    um="eh",
    okay="sí | bueno | vale | pues | este | okey",
    its="es",
    openings="es el | son | sería | serían | creo que (es | son)",
    please="gracias",
    thank_you="por favor | muchas gracias",
)


def _named(nouns: str) -> str:
    return f"[mi | el | la] ({nouns}) es [el]"


_BOOLEAN = yes_or_no(
    _CARRIER,
    yes=(
        "sí",
        """claro, claro que sí, correcto, es correcto, así es, eso es, exacto, vale, de acuerdo, está bien,
        por supuesto, okey""",
        """ok, afirmativo, exactamente, efectivamente, desde luego, cómo no, cierto, es cierto, es verdad,
        perfecto, muy bien, está correcto, seguro, adelante, dale, sale, ándale, ajá, acepto, confirmo,
        creo que sí, por supuesto que sí, sí quiero, sí acepto, sí lo es""",
    ),
    no=(
        "no",
        "incorrecto, es incorrecto, no es correcto, claro que no, para nada, está mal, no es así, no quiero",
        """negativo, falso, de ninguna manera, en absoluto, por supuesto que no, desde luego que no,
        creo que no, no creo, ahora no, ahorita no, todavía no, mejor no, no está bien, no es eso,
        no es cierto, no acepto, no estoy de acuerdo, qué va, nunca, tampoco""",
    ),
    well="pues | bueno | este | ah | que",
    sir="señor | señora | señorita",
    sorry="perdón | [perdón] (digo | quiero decir) | espere | mejor dicho",
)

_KEYWORDS = """antonio américa barcelona bueno burro carmen casa dolores dedo enrique españa francia gato
granada historia hotel inés italia josé kilo lorenzo luis madrid méxico mamá navarra niño ñoño óscar oso parís
pedro queso ramón roma sevilla sol toledo tomás ulises uva valencia vaca víctor washington xilófono yolanda
zaragoza zapato"""
_STRINGS = Strings(
    NUMERALS,
    _CARRIER,
    weights=(LESS_USUAL, UNUSUAL),
    rare_groups=repeated(NUMERALS, "doble", "triple"),
    number_is=_named("número [de (cuenta | cliente | socio | pedido | póliza)] | código | clave | pin | nip"),
    postal_code_is=_named("código postal"),
    card_is=_named("número [de [la | mi] tarjeta] | tarjeta"),
    phone_is=_named("número [de (teléfono | celular | móvil)] | teléfono | celular | móvil"),
    code_is=_named("código | clave | número | referencia | matrícula | placa | apellido"),
    phone_starts={"ochocientos": "800", "uno ochocientos": "1800"},
    phone_lengths=(7, 8, 9, 10, 11),
    plus="más",
    extension="extensión, interno, anexo",
    letters=LETTERS,
    as_in="de",
    keywords={word: word[0].replace("ó", "o") for word in _KEYWORDS.split()},
)

_AMOUNTS = Amounts(
    NUMERALS,
    _CARRIER,
    minus="menos",
    point="punto | coma",
    and_a_half="y medio",
    halves={"medio": Decimal("0.5")},
    about="unos | como | aproximadamente | alrededor de",
    number_is=_named("número"),
    amount_is=f"{_named('cantidad | monto | importe | total')} [de]"
    " | (quiero | quisiera | me gustaría) [pagar | transferir | depositar | retirar]",
    of="de",
    with_cents="con | y",
)
_PESOS = {"AR": "ARS", "CL": "CLP", "CO": "COP", "CU": "CUP", "DO": "DOP", "PR": "USD", "UY": "UYU"}
_LOCAL = _PESOS | dict.fromkeys(("US", "EC", "SV", "PA"), "USD") | {"ES": "EUR", "GT": "GTQ", "PE": "PEN"}


def _currency(region: str) -> Phrasing[tuple[str, Decimal]]:
    local = _LOCAL.get(region, "MXN" if region == "MX" else "")
    units = (
        phrases("peso, pesos", _PESOS.get(region, "MXN"))
        | phrases("peso mexicano, pesos mexicanos", "MXN")
        | phrases("dólar, dólares, dólares americanos", "USD")
        | phrases("euro, euros", "EUR")
        | phrases("libra, libras", "GBP")
        | phrases("sol, soles", "PEN")
        | phrases("quetzal, quetzales", "GTQ")
    )
    coins = phrases("centavo, centavos", "" if local == "EUR" else local)
    return _AMOUNTS.currency(units, coins | phrases("céntimo, céntimos", local or "EUR"), local)


_DATE_RULES: Rules = dates.date_tables(NUMERALS, MONTHS) | {
    "day_first": {"primero": 1},
    "month_other": {"setiembre": 9},
    "relative": {"hoy": 0, "mañana": 1, "pasado mañana": 2, "ayer": -1}
    | phrases("anteayer, antier, antes de ayer", -2),
    "any_day": "$day | $day_first",
    "month_name": one_of("$month", (UNUSUAL, "$month_other")),
    "of": one_of("(de | del)", (LESS_USUAL, "$NULL"), (UNUSUAL, "del año")),
    "any_year": "$of " + one_of("$year", (LESS_USUAL, "$year_short")),
    "weekday": "lunes | martes | miércoles | jueves | viernes | sábado | domingo",
}
_DATE = one_of(
    f"[el] {maybe('(día | $weekday)')} "
    + one_of(
        f"$any_day {one_of('de', (UNUSUAL, '$NULL'))} $month_name [$any_year]",
        (UNUSUAL, "$any_day"),
        (LESS_USUAL, "$any_day ((del $month_number | $month_padded) [$any_year] | $month_number $any_year)"),
    ),
    (UNUSUAL, "$month_name [$of $year]"),
    (UNUSUAL, "$month_name $any_day [$any_year]"),  # As in English, in the United States.
    (UNUSUAL, "$relative"),
)
_DATE_OPENINGS = "para | en | nací [en] | fue", _named("fecha [de nacimiento] | cumpleaños")
_EXPIRY = "($month_name | $month_number) [de | del | barra | diagonal] ($year | $year_short)"
_EXPIRY_OPENINGS = "(vence | caduca | expira) [en | el]", _named("fecha de (vencimiento | caducidad)")

_feminine = partial(cardinal, gender="f")
_TIME_RULES: Rules = dates.time_tables(NUMERALS) | {
    "hour": spelled(range(1, 13), _feminine),
    "hour24": spelled([0, *range(13, 24)], cardinal, _feminine) | NUMERALS.padded(range(10)),
    "minute_fraction": {"y cuarto": 15, "y media": 30, "menos cuarto": -15},
    "minute_quarter": phrases("cuarto, un cuarto", -15),
    "part_of_day": phrases("de la mañana, por la mañana, en la mañana", dates.MORNING)
    | phrases("de la tarde, por la tarde, en la tarde", dates.AFTERNOON)
    | phrases("de la noche, por la noche, en la noche", dates.NIGHT)
    | phrases("del mediodía, del día", dates.MIDDAY)
    | {"de la madrugada": dates.MIDNIGHT, "a eme": dates.AM, "pe eme": dates.PM},
    # They sound as `a eme` and `pe eme` do. They are there for typed text.
    "part_typed": phrases("a m, am, a.m.", dates.AM) | phrases("p m, pm, p.m.", dates.PM),
    "part_noon": phrases("mediodía, el mediodía, al mediodía", dates.MIDDAY)
    | phrases("medianoche, la medianoche", dates.MIDNIGHT),
    "part": one_of("$NULL", "$part_of_day", (RARE, "$part_typed")),
    "minutes": one_of(
        "$NULL",
        "($minute_fraction | $minute_padded | en punto)",
        f"((y | con) $minute | menos $minute_before) {maybe('(minutos | minuto)')}",
        (LESS_USUAL, "horas [[y | con] $minute [minutos]]"),
        (UNUSUAL, "$minute_padded horas"),
    ),
    "to": "($minute_quarter | $minute_before [minutos]) para",
}
_TIME = maybe("(a | al)", LESS_USUAL) + one_of(
    "[la | las] " + one_of("$hour $minutes $part", (LESS_USUAL, "$hour24 $minutes")),
    (LESS_USUAL, "$to [la | las] $hour $part"),
    (LESS_USUAL, "($part_noon [$minute_fraction] | $to $part_noon)"),
)
_TIME_OPENINGS = "como | sobre | a eso de | alrededor de | para | falta | faltan", _named("hora")

PHRASINGS = BuiltinPhrasings(
    boolean=_BOOLEAN,
    number=_AMOUNTS.number(),
    currency=_currency,
    date=dates.date(_CARRIER.around(_DATE, *_DATE_OPENINGS), _DATE_RULES),
    expiry=dates.expiry(_CARRIER.around(_EXPIRY, *_EXPIRY_OPENINGS), _DATE_RULES),
    time=dates.time(_CARRIER.around(_TIME, *_TIME_OPENINGS), _TIME_RULES),
    digits=_STRINGS.digits,
    alphanum=_STRINGS.alphanum,
    zipcode=_STRINGS.zipcode,
    card_number=_STRINGS.card_number,
    phone=_STRINGS.phone,
    zipcode_lengths={"": (5,), "US": (5, 9), "PR": (5, 9), "AR": (4,), "CL": (7,), "CO": (6,)},
)
