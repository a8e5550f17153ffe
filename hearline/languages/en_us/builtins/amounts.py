"""Numbers, and sums of money."""

from collections.abc import Sequence
from decimal import Decimal

from hearline.languages.en_us.builtins.shared import NUMBER_RULES, named, politely
from hearline.languages.en_us.numerals import (
    SCALES,
    TENS,
    VALUES,
    cardinal_value,
    digit_string,
    spoken_integer,
)
from hearline.languages.phrasing import LESS_USUAL, UNUSUAL, Phrasing, maybe, one_of

_UNITS = dict.fromkeys(("dollar", "dollars", "buck", "bucks"), "USD") | {
    "euro": "EUR",
    "euros": "EUR",
    "pound": "GBP",
    "pounds": "GBP",
}
_COINS = {"cent": "USD", "cents": "USD", "pence": "GBP"}

_RULES = NUMBER_RULES | {
    "last_two": f"{maybe('and', 0.5)} $from1to99",
    "below_thousand": "$last_two | $nonzero hundred [$last_two]",
    "group": "$from1to99 | $nonzero hundred [$last_two]",
    "below_million": "and $from1to99 | $group [thousand [$below_thousand]]",
    "below_billion": "$below_million | $group million [$below_million]",
    "scaled": one_of(
        "thousand [$below_thousand]",
        (LESS_USUAL, "million [$below_million]"),
        (UNUSUAL, "billion [$below_billion]"),
    ),
    "bare_scale": "hundred [$last_two] [$scaled] | $scaled",
    "cardinal": one_of(
        "zero",
        "$group [$scaled]",
        (LESS_USUAL, "$from10to99 hundred [$last_two]"),
        (0.5, "a $bare_scale"),
        (UNUSUAL, "$bare_scale"),
    ),
    "scale": "thousand | million | billion",
    "point": one_of("point", (UNUSUAL, "(dot | decimal)")),
    "decimals": f"$point {one_of('$digit<1->', (UNUSUAL, '$from10to99'))}",
    "and_a_half": "and a half",
    "rounded": "($group ($point $digit [$digit] | $and_a_half) | half a) $scale",
}
_NUMBER = one_of(
    f"$cardinal {one_of('$NULL', (LESS_USUAL, '$decimals'), (UNUSUAL, '$and_a_half'))}",
    (UNUSUAL, f"($digit<2-> | $from1to99 $pair) {maybe('$decimals', LESS_USUAL)}"),
    (LESS_USUAL, f"{maybe('oh', LESS_USUAL)} $decimals"),
    (UNUSUAL, "$rounded"),
)
_CURRENCY_RULES = _RULES | {
    "unit": one_of(
        "dollars", (0.5, "dollar"), (LESS_USUAL, "bucks"), (UNUSUAL, "(buck | euro | euros | pound | pounds)")
    ),
    "coin": one_of("cents", (LESS_USUAL, "cent"), (UNUSUAL, "pence")),
    "change": one_of(
        "[and] ($from1to99 | zero | no) $coin",
        (LESS_USUAL, "[and] ($pair | $nonzero)"),
        (UNUSUAL, "(even | $and_a_half)"),
    ),
    "after_amount": one_of(
        "$unit [$change]",
        (0.5, "$NULL"),
        (UNUSUAL, "($point $digit [$digit] | $point $from10to99 | $and_a_half) [$unit]"),
    ),
}
_CURRENCY = one_of(
    "$cardinal $after_amount",
    (LESS_USUAL, "a (dollar | buck | euro | pound) [$change]"),
    (LESS_USUAL, "($from1to99 | zero) $coin"),
    (LESS_USUAL, f"$from1to99 $pair {maybe('$unit [$change]')}"),
    (UNUSUAL, "($nonzero hundred [and] $from1to99 $pair | $nonzero $pair $pair)"),
    (UNUSUAL, "($rounded [$unit] | ($group | a) grand)"),
)


def _figures(words: Sequence[str]) -> str:
    """An unsigned number in any of the ways that the rules allow."""
    mark = next((at for at, word in enumerate(words) if word in ("point", "dot", "decimal", "half")), None)
    if mark is None:
        return spoken_integer(words)
    whole, rest = spoken_integer(words[:mark]) or "0", words[mark:]
    decimals = "5" if words[mark] == "half" else digit_string([word for word in rest if word not in SCALES])
    scale = next((SCALES[word] for word in rest if word in SCALES), None)
    return str(int(Decimal(f"{whole}.{decimals}") * scale)) if scale else f"{whole}.{decimals}"


def _signed_figures(words: Sequence[str]) -> str:
    return "-" * ("minus" in words or "negative" in words) + _figures(words)


def _whole_and_cents(words: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """Splits an amount with no unit named: `nineteen ninety nine` is a price, and `twenty five` is not."""
    numbers = [at for at, word in enumerate(words) if word in VALUES or word == "hundred" or word in SCALES]
    if len(numbers) < 2 or {"point", "dot", "decimal", "half"}.intersection(words):
        return words, ()
    last, before = (VALUES.get(words[at], -1) for at in (numbers[-1], numbers[-2]))
    if last >= 10:
        size = 1
    elif last > 0 and (before == 0 or before in TENS):
        size = 2
    else:
        return words, ()
    if len(numbers) == size or words[numbers[-size - 1]] not in VALUES:
        return words, ()
    return words[: numbers[-size]], words[numbers[-size] :]


def _spoken_money(words: Sequence[str]) -> tuple[str, Decimal]:
    words = ["thousand" if word == "grand" else word for word in words]
    unit = next((at for at, word in enumerate(words) if word in _UNITS), None)
    coin = next((_COINS[word] for word in words if word in _COINS), "")
    whole: Sequence[str]
    if unit is not None:
        code, whole, change = _UNITS[words[unit]], words[:unit], words[unit + 1 :]
        cents = 50 if "half" in change else cardinal_value(change)
        return code, Decimal(_figures(whole) or 1) + Decimal(cents) / 100
    if coin:
        return coin, Decimal(cardinal_value(words)) / 100
    whole, rest = _whole_and_cents(words)
    return "", Decimal(_figures(whole)) + Decimal(cardinal_value(rest)) / 100


NUMBER = Phrasing(
    politely(f"{maybe('(minus | negative | plus)')} {_NUMBER}", "about", named("number")),
    _RULES,
    _signed_figures,
)
_OPENINGS = "about", named("amount | total"), "(i'd like | i would like | i want) [to (pay | transfer)]"
CURRENCY = Phrasing(politely(_CURRENCY, *_OPENINGS), _CURRENCY_RULES, _spoken_money)
