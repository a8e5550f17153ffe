"""The builtins' words in French, as France, Belgium, Switzerland and Canada say them."""

from decimal import Decimal
from functools import partial

from hearline.languages.fr.numerals import MONTHS, NUMERALS, cardinal, with_plural
from hearline.languages.fr.spoken import LETTERS
from hearline.languages.phrasing import LESS_USUAL, RARE, UNUSUAL, BuiltinPhrasings, Phrasing, maybe, one_of
from hearline.languages.shared import dates
from hearline.languages.shared.amounts import Amounts
from hearline.languages.shared.boolean import yes_or_no
from hearline.languages.shared.carrier import Carrier
from hearline.languages.shared.strings import Strings, repeated
from hearline.languages.shared.tables import Rules, phrases, spelled

_CARRIER = Carrier(
    um="euh",
    okay="oui | alors | bon | d'accord",
    its="c'est",
    openings="c'est le | ce serait | ça fait | je (crois | pense) que c'est",
    please="merci",
    thank_you="s'il vous plaît | merci beaucoup",
)


def _named(nouns: str) -> str:
    return f"[mon | ma | le | la] ({nouns}) (est | c'est) [le]"


def _in_hundreds(numbers: range) -> dict[str, int]:
    """`dix-neuf cent quatre-vingts`."""
    return {
        f"{cardinal(number // 100)} cent {spell(number % 100) if number % 100 else ''}".strip(): number
        for number in numbers
        for spell in (*NUMERALS.counting, with_plural)
    }


_BOOLEAN = yes_or_no(
    _CARRIER,
    yes=(
        "oui",
        """ouais, d'accord, c'est ça, c'est bien ça, exact, c'est exact, exactement, tout à fait, bien sûr,
        c'est bon, c'est correct, ok, absolument""",
        """si, correct, affirmatif, effectivement, en effet, parfait, très bien, voilà, entendu, volontiers,
        certainement, évidemment, bien sûr que oui, je veux bien, je confirme, j'accepte, je crois que oui,
        ça marche, c'est vrai, c'est juste, c'est beau, pas de problème, allez-y""",
    ),
    no=(
        "non",
        "pas du tout, c'est faux, ce n'est pas ça, c'est pas ça, incorrect, absolument pas",
        """nan, négatif, faux, c'est incorrect, ce n'est pas correct, c'est pas bon, bien sûr que non,
        certainement pas, pas vraiment, pas maintenant, pas encore, pas question, pas d'accord, jamais,
        je ne crois pas, je ne pense pas, je ne veux pas, je refuse, pantoute""",
    ),
    well="ah | ben | bah | eh bien | mais | alors",
    sir="monsieur | madame",
    sorry="pardon | enfin | attendez | [pardon] je veux dire",
)

_KEYWORDS = """anatole berthe célestin désiré eugène émile françois gaston henri irma joseph kléber louis
marcel nicolas oscar pierre quentin raoul suzanne thérèse ursule victor william xavier yvonne zoé alpha bravo
charlie delta écho golf hôtel kilo lima papa québec roméo tango"""
_STRINGS = Strings(
    NUMERALS,
    _CARRIER,
    weights=(LESS_USUAL, UNUSUAL),
    rare_groups=repeated(NUMERALS, "double", "triple")
    | {words: str(number) for words, number in spelled(range(1000), with_plural).items()},
    number_is=_named("numéro [de (compte | client | dossier | commande | contrat)] | code [secret] | nip"),
    postal_code_is=_named("code postal"),
    card_is=_named("numéro [de [la | ma] carte]"),
    phone_is=_named("numéro [de (téléphone | portable | cellulaire)] | téléphone | portable"),
    code_is=_named("code | numéro | référence | plaque | nom"),
    # 04 22 is in France and 0475 in Belgium. Neither is 0 82.
    phone_starts={"zéro quatre": "04"}
    | {f"zéro {words}": f"0{number}" for words, number in NUMERALS.usual(range(400, 500)).items()}
    | phrases("un huit cent, un huit cents", "1800"),
    phone_lengths=(7, 9, 10, 11),
    plus="plus",
    extension="poste, extension",
    letters=LETTERS,
    as_in="comme",
    keywords={word: word[0].replace("é", "e") for word in _KEYWORDS.split()},
)

_AMOUNTS = Amounts(
    NUMERALS,
    _CARRIER,
    minus="moins",
    point="virgule | point",
    and_a_half="et demi",
    halves={"un demi": Decimal("0.5")},
    about="environ | à peu près",
    number_is=_named("nombre | numéro"),
    amount_is=f"{_named('montant | somme | total')} [de]"
    " | (je veux | je voudrais | j'aimerais) [payer | virer | transférer | retirer]",
    of="de",
    with_cents="et",
    other_counts=_in_hundreds(range(1100, 2000))
    | {f"{cardinal(hundreds)} cents": 100 * hundreds for hundreds in range(11, 20)},
)


def _currency(region: str) -> Phrasing[tuple[str, Decimal]]:
    local = {"CA": "CAD", "CH": "CHF"}.get(region, "EUR")
    units = (
        phrases("euro, euros, d'euros", "EUR")
        | phrases("dollar, dollars", "CAD" if region == "CA" else "USD")
        | phrases("dollars canadiens, piastre, piastres, piasses", "CAD")
        | phrases("dollars américains", "USD")
        | phrases("francs suisses", "CHF")
        # Elsewhere they may be any of several.
        | phrases("franc, francs", "CHF" if region == "CH" else "")
        | phrases("livre, livres", "GBP")
    )
    coins = "sou, sous, cenne, cennes, cents" if region == "CA" else "centime, centimes"
    return _AMOUNTS.currency(units, phrases(coins, local), local)


_DATE_RULES: Rules = dates.date_tables(NUMERALS, MONTHS) | {
    "day_first": {"premier": 1},
    "year_other": _in_hundreds(range(1900, 2000)) | spelled([80, 1900, 1980, 2080], with_plural),
    "relative": {"avant-hier": -2, "hier": -1, "aujourd'hui": 0, "demain": 1, "après-demain": 2},
    "any_day": "$day | $day_first",
    "any_year": one_of("$year", (LESS_USUAL, "$year_short"), (UNUSUAL, "$year_other")),
    "weekday": "lundi | mardi | mercredi | jeudi | vendredi | samedi | dimanche",
}
_DATE = one_of(
    f"[le] {maybe('$weekday [le]')} "
    + one_of(
        "$any_day $month [$any_year]",
        (UNUSUAL, "$any_day"),
        (LESS_USUAL, "$any_day ($month_padded | du $month_number) [$any_year]"),
        (UNUSUAL, "$any_day $month_number $year"),
    ),
    (UNUSUAL, "$month [$year]"),
    (UNUSUAL, "$relative"),
)
_DATE_OPENINGS = "pour | en | je suis (né | née) [en] | c'était", _named("date [de naissance]")
_EXPIRY = f"($month | $month_number) {maybe('(barre | slash)')} ($year | $year_short)"
_EXPIRY_OPENINGS = "[elle] expire [en | le | fin]", _named("date (d'expiration | de validité)")

_feminine = partial(cardinal, feminine=True)
_TIME_RULES: Rules = dates.time_tables(NUMERALS) | {
    "hour": spelled(range(1, 13), _feminine),
    "hour24": spelled([0, *range(13, 24)], cardinal, _feminine),
    "minute_feminine": spelled((1, 21, 31, 41, 51), _feminine),
    "minute_fraction": phrases("et quart, un quart", 15)
    | phrases("et demie, et demi", 30)
    | phrases("moins le quart, moins quart, moins un quart", -15)
    | {"trois quarts": 45},
    "part_of_day": phrases("du matin, le matin, ce matin, de l'avant-midi", dates.MORNING)
    | phrases("de l'après-midi, l'après-midi, cet après-midi", dates.AFTERNOON)
    | phrases("du soir, le soir, ce soir", dates.EVENING)
    | phrases("de la nuit, cette nuit", dates.NIGHT),
    "part_noon": {"midi": dates.MIDDAY, "minuit": dates.MIDNIGHT},
    "hours": one_of("heures", (UNUSUAL, "heure")),
    "minutes": one_of(
        "$NULL",
        f"($minute | moins $minute_before) {maybe('minutes')}",
        "$minute_fraction",
        (UNUSUAL, "(pile | précises | [et] ($minute | $minute_feminine) [minutes])"),
    ),
}
_TIME = maybe("à", LESS_USUAL) + one_of(
    "$hour $hours $minutes [$part_of_day]",
    "$hour24 $hours $minutes",
    (LESS_USUAL, "$part_noon $minutes"),
    (RARE, "$hour24 $minute_padded"),
)
_TIME_OPENINGS = "vers | pour | il est | disons | [à] environ", "l'heure est"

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
    zipcode_lengths={"": (5,), "BE": (4,), "CH": (4,), "LU": (4,), "CA": ()},
)
