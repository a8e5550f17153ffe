# ruff: noqa: RUF001
"""The builtins' words in Russian."""

from collections.abc import Iterable
from decimal import Decimal
from functools import partial

from hearline.languages.phrasing import LESS_USUAL, UNUSUAL, BuiltinPhrasings, Phrasing, maybe, one_of
from hearline.languages.ru.numerals import DATIVE, GENITIVE, MONTHS, NUMERALS, cardinal, ordinal
from hearline.languages.ru.spoken import LATIN_LETTERS
from hearline.languages.shared import dates
from hearline.languages.shared.amounts import Amounts
from hearline.languages.shared.boolean import yes_or_no
from hearline.languages.shared.carrier import Carrier
from hearline.languages.shared.forms import forms_table
from hearline.languages.shared.strings import Strings
from hearline.languages.shared.tables import Rules, numbered, phrases, spelled

_CARRIER = Carrier(
    um="э",
    okay="да | так | ну | хорошо",
    its="это",
    openings="значит | это будет | кажется | наверное",
    please="спасибо",
    thank_you="пожалуйста | большое спасибо | спасибо большое",
)


def _named(nouns: str) -> str:
    return f"[мой | моя] ({nouns})"


def _ordinals(numbers: Iterable[int], *endings: str) -> dict[str, int]:
    return spelled(numbers, *(partial(ordinal, ending=ending) for ending in endings))


_BOOLEAN = yes_or_no(
    _CARRIER,
    yes=(
        "да",
        "конечно, верно, всё верно, правильно, всё правильно, хорошо, подтверждаю, согласен, согласна",
        """ага, угу, ладно, давайте, точно, так точно, именно, именно так, совершенно верно, разумеется,
        безусловно, естественно, окей, хочу, можно, всё так, это так, конечно да, думаю да""",
    ),
    no=(
        "нет",
        "неверно, неправильно, не надо, не нужно, не хочу, да нет, конечно нет",
        """не, неа, не так, не верно, не правильно, это не так, не согласен, не согласна, не подтверждаю,
        ни в коем случае, никак нет, не сейчас, пока нет, ещё нет, думаю нет, да нет наверное, отказываюсь,
        нет конечно""",
    ),
    well="ну | а | ой",
    sir="девушка",
    sorry="ой | то есть | извините | подождите | вернее | точнее",
)

# Digits as nouns, as after две: две пятёрки.
_NOUNS = "нуля единицы двойки тройки четвёрки пятёрки шестёрки семёрки восьмёрки девятки"
_KEYWORDS = """a анна, b борис, d дмитрий, e елена, f фёдор, g григорий, h харитон, i иван, k константин,
    l леонид, m михаил|мария, n николай, o ольга, p павел, r роман, s доллар|сергей|семён, t татьяна,
    u ульяна, v виктор|галочка, z зинаида"""
_STRINGS = Strings(
    NUMERALS,
    _CARRIER,
    weights=(LESS_USUAL, UNUSUAL),
    rare_groups={
        f"{cardinal(times, gender='f' if digit else 'm')} {noun}": str(digit) * times
        for noun, digit in (numbered(_NOUNS.split(), 0) | {"ноля": 0}).items()
        for times in (2, 3)
    }
    | {"нуль": "0", "единица": "1"},
    number_is=_named("номер [счёта | договора | заказа | полиса] | код | пин код"),
    postal_code_is=_named("[почтовый] индекс"),
    card_is=_named("номер [карты] | карта"),
    phone_is=_named("номер [телефона] | телефон | мобильный"),
    code_is=_named("код | номер [брони | заказа]"),
    phone_starts={"восемь восемьсот": "8800"},
    phone_lengths=(7, 10, 11),
    plus="плюс",
    extension="добавочный, внутренний",
    letters=LATIN_LETTERS,
    as_in="как",
    keywords={word: letter for letter, words in forms_table(_KEYWORDS).items() for word in words},
)

_AMOUNTS = Amounts(
    NUMERALS._replace(scales={**NUMERALS.scales, 1000: f"{NUMERALS.scales[1000]}, тыща, тыщи, тыщ"}),
    _CARRIER,
    minus="минус",
    point=one_of("(целых | целая) [и]", "(запятая | точка)", (UNUSUAL, "и")),
    and_a_half="с половиной",
    halves=phrases("полтора, полторы, полутора", Decimal("1.5")) | {"пол": Decimal("0.5")},
    about="около | примерно | до | от",
    number_is=_named("число | номер"),
    amount_is="[на] сумму | сумма | на | [я] хочу [оплатить | заплатить | перевести | снять]",
    with_cents="и",
    other_counts={"нуль": 0, "полмиллиона": 500_000} | phrases("полтора, полторы", Decimal("1.5")),
    denominators={
        f"{stem}{end}": places
        for stem, places in numbered(("десят", "сот", "тысячн")).items()
        for end in ("ая", "ых")
    },
)


def _currency(region: str) -> Phrasing[tuple[str, Decimal]]:
    rouble = "BYN" if region == "BY" else "RUB"
    units = (
        phrases("рубль, рубля, рублей, рублям, рублями, рублях", rouble)
        | phrases("доллар, доллара, долларов", "USD")
        | phrases("евро", "EUR")
        | phrases("фунт, фунта, фунтов", "GBP")
        | phrases("тенге", "KZT")
    )
    coins = phrases("копейка, копейку, копейки, копеек", rouble) | phrases("цент, цента, центов", "USD")
    return _AMOUNTS.currency(units, coins, "KZT" if region == "KZ" else rouble)


_MONTH_NUMBERS = _ordinals(range(1, 13), "ое", "ого")
_DATE_RULES: Rules = dates.date_tables(NUMERALS, []) | {
    "day_nth": _ordinals(range(1, 32), "ое", "ого"),
    "month": {name: number for number, names in enumerate(MONTHS, 1) for name in names},
    "month_of": numbered(names[GENITIVE] for names in MONTHS),
    "month_nth": _MONTH_NUMBERS | {f"ноль {words}": n for words, n in _MONTH_NUMBERS.items() if n < 10},
    "year_nth": _ordinals(dates.YEARS, "ого", "ый", "ом"),
    "year_short_nth": _ordinals(range(10, 100), "ого", "ый", "ом"),
    "relative": {"позавчера": -2, "вчера": -1, "сегодня": 0, "завтра": 1, "послезавтра": 2},
    "any_day": one_of("$day_nth", (LESS_USUAL, "$day")),
    "any_year": one_of(
        f"{maybe('одна')} {one_of('$year_nth', (UNUSUAL, '$year'))}",
        (LESS_USUAL, one_of("$year_short_nth", (LESS_USUAL, "$year_short"))),
    )
    + " [года | год | году]",
    "weekday": "[в | во] (понедельник | вторник | среда | среду | четверг | пятница | пятницу | суббота"
    " | субботу | воскресенье)",
}
_DATE = one_of(
    f"{maybe('$weekday')} $any_day $month_of [$any_year]",
    (UNUSUAL, "$day_nth [число | числа]"),
    (LESS_USUAL, "$any_day ($month_padded | $month_nth) [$any_year]"),
    (UNUSUAL, "$month [$any_year]"),
    (UNUSUAL, "$relative"),
)
_DATE_OPENINGS = "на | в | с | до | [я] (родился | родилась) [в]", _named("дата [рождения] | день рождения")
_EXPIRY = f"($month | $month_number) {maybe('(дробь | слэш)')} $any_year"

_genitive = partial(cardinal, case=GENITIVE)
_dative = partial(cardinal, case=DATIVE)
_NEXT_HOURS = {words: (hour - 1) or 12 for words, hour in _ordinals(range(1, 13), "ого").items()}
_TIME_RULES: Rules = dates.time_tables(NUMERALS) | {
    "hour": spelled(range(1, 13), cardinal) | {"час": 1},
    "hour_oblique": spelled(range(2, 13), _genitive, _dative) | phrases("часа, часу", 1),
    "hour24_oblique": spelled(range(13, 24), _genitive, _dative),
    # The hour that has begun: половина третьего is 2:30.
    "hour_next": _NEXT_HOURS,
    "hour_half": {
        f"пол{'-' * words.startswith('о')}{words}": hour + 0.5 for words, hour in _NEXT_HOURS.items()
    },
    "minute_fraction": phrases("половина, половине, половину, пол", 30) | {"четверть": 15},
    "minute_before": {words: -n for words, n in spelled(range(1, 30), partial(_genitive, gender="f")).items()}
    | {"четверти": -15},
    "part": {"утра": dates.MORNING, "дня": dates.MIDDAY, "вечера": dates.EVENING, "ночи": dates.NIGHT},
    "part_noon": {"полдень": dates.MIDDAY, "полночь": dates.MIDNIGHT},
    "minutes": "минут | минуты | минута | минуту",
    "after_hour": one_of(
        "[$minute_padded]", "(час | часа | часов) [$minute [$minutes]]", (UNUSUAL, "[часа | часов] ровно")
    ),
}
_TIME = maybe("в", LESS_USUAL) + one_of(
    "$hour $after_hour [$part]",
    "$hour24 $after_hour",
    (0.5, "(($minute_fraction | $minute $minutes) $hour_next | $hour_half) [$part]"),
    (0.5, "без $minute_before [минут | минуты] ($hour [$part] | $part_noon)"),
    (LESS_USUAL, "$part_noon"),
    (
        UNUSUAL,
        "(к | около | после | до | с)"
        " ($hour_oblique [часов | часам] [$part] | $hour24_oblique [часов | часам])",
    ),
)

PHRASINGS = BuiltinPhrasings(
    boolean=_BOOLEAN,
    number=_AMOUNTS.number(),
    currency=_currency,
    date=dates.date(_CARRIER.around(_DATE, *_DATE_OPENINGS), _DATE_RULES),
    expiry=dates.expiry(
        _CARRIER.around(_EXPIRY, "[действует | действительна] до | срок действия"), _DATE_RULES
    ),
    time=dates.time(_CARRIER.around(_TIME, "на | примерно | ровно | давайте | время"), _TIME_RULES),
    digits=_STRINGS.digits,
    alphanum=_STRINGS.alphanum,
    zipcode=_STRINGS.zipcode,
    card_number=_STRINGS.card_number,
    phone=_STRINGS.phone,
    zipcode_lengths={"": (6,)},
)
