"""Numbers, and sums of money."""

from collections.abc import Sequence
from decimal import Decimal

from hearline.grammar.builtins.notation import (
    KEY_RULES,
    LESS_USUAL,
    NUMBER_RULES,
    UNUSUAL,
    Definition,
    maybe,
    named,
    one_of,
    politely,
)
from hearline.grammar.builtins.numerals import (
    SCALES,
    TENS,
    VALUES,
    cardinal_value,
    digit_string,
    spoken_integer,
)
from hearline.grammar.builtins.parameters import UNBOUNDED, Parameters
from hearline.grammar.builtins.strings import keys

_FIGURES = r"-?([0-9]+(\.[0-9]*)?|\.[0-9]+)"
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


def _keyed_figures(pressed: Sequence[str]) -> str:
    whole, _, decimals = "".join(pressed).partition("*")
    return f"{whole or 0}.{decimals}".rstrip(".")


def number(parameters: Parameters) -> Definition:
    is_allowed = parameters.allowed(_FIGURES, "a number")
    lengths = parameters.lengths()
    max_decimals = parameters.text("maxdecimal", "[0-9]+", "a whole number")

    def meaning(words: Sequence[str]) -> str | None:
        figures = _keyed_figures(words) if parameters.dtmf else _figures(words)
        if lengths and min(len(figures.replace(".", "")), UNBOUNDED) not in lengths:
            return None
        if max_decimals and len(figures.partition(".")[2]) > int(max_decimals):
            return None
        if Decimal(figures) and ("minus" in words or "negative" in words):
            figures = f"-{figures}"
        return figures if is_allowed(figures) else None

    if not parameters.dtmf:
        return Definition(
            politely(f"{maybe('(minus | negative | plus)')} {_NUMBER}", "about", named("number")),
            _RULES,
            meaning,
        )
    whole = keys(lengths) if lengths else "$key<1->"
    # With a length there is no point key, so that the last digit ends the input at once.
    root = whole if lengths or max_decimals == "0" else f'{whole} ["*" $key<0->] | "*" $key<1->'
    return Definition(root, KEY_RULES, meaning)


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


def currency(parameters: Parameters) -> Definition:
    is_allowed = parameters.allowed(_FIGURES, "a number")

    def meaning(words: Sequence[str]) -> str | None:
        code, amount = ("", Decimal(_keyed_figures(words))) if parameters.dtmf else _spoken_money(words)
        return f"{code}{amount:.2f}" if is_allowed(f"{amount:.2f}") else None

    if parameters.dtmf:
        return Definition('$key<1-> ["*" $key<0-2>] | "*" $key<1-2>', KEY_RULES, meaning)
    openings = "about", named("amount | total"), "(i'd like | i would like | i want) [to (pay | transfer)]"
    return Definition(politely(_CURRENCY, *openings), _CURRENCY_RULES, meaning)
