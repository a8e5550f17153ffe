"""Numbers, and sums of money."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from hearline.languages.phrasing import LESS_USUAL, RARE, UNUSUAL, Phrasing, maybe, one_of
from hearline.languages.shared.carrier import Carrier
from hearline.languages.shared.numerals import Numerals
from hearline.languages.shared.tables import Fields, Rules, phrases, spelled, with_tables

_MAX_DIGITS = 12
"""Of those said one by one, on either side of the point."""


@dataclass(frozen=True)
class Amounts:
    """Strings are ABNF alternatives, but for `minus` and `and_a_half`, which have commas."""

    numerals: Numerals
    carrier: Carrier
    minus: str
    point: str
    and_a_half: str
    halves: Mapping[str, Decimal]
    """Fractions that may stand before a scale: `medio millón`."""
    about: str
    number_is: str
    amount_is: str
    with_cents: str
    of: str = "$NULL"
    """Between millions and their unit."""
    other_counts: Mapping[str, int | Decimal] = field(default_factory=dict)
    """Whole phrases that the scales do not make: `quinze cents`."""
    denominators: Mapping[str, int] = field(default_factory=dict)
    """Tenths, hundredths and thousandths, with their decimal places."""

    def number(self) -> Phrasing[str]:
        fraction = one_of("$NULL", (LESS_USUAL, "$decimals"), (UNUSUAL, "$half"))
        unsigned = one_of(
            f"$cardinal {fraction}",
            (UNUSUAL, f"$digit {_up_to(_MAX_DIGITS - 1, '$digit')} {maybe('$decimals', LESS_USUAL)}"),
            (UNUSUAL, "$rounded"),
        )
        root = self.carrier.around(f"{maybe('$minus')} {unsigned}", self.about, self.number_is)
        return with_tables(root, self._rules(), _signed_figures)

    def currency(
        self, units: Mapping[str, str], coins: Mapping[str, str], local: str
    ) -> Phrasing[tuple[str, Decimal]]:
        """The tables give ISO 4217 codes. The `local` currency's units are the likeliest."""
        usual = {words: code for words, code in units.items() if code == local} or units
        rules: Rules = {
            **self._rules(),
            "unit_local": usual,
            "unit_foreign": {words: code for words, code in units.items() if words not in usual},
            "named": f"{maybe(f'({self.of})')} {one_of('$unit_local', (UNUSUAL, '$unit_foreign'))}",
            "coin": coins,
            "cents": self.numerals.usual(range(100)) | self.numerals.padded(range(10)),
            "cents_pair": self.numerals.padded(range(1, 100)),
            "cents_half": phrases(self.and_a_half, 50),
            "count_price": spelled(range(1, 100), *self.numerals.counting),
            "cents_any": self.numerals.table(range(100)),
            "change": one_of(
                f"[{self.with_cents}] {one_of('$cents', (UNUSUAL, '$cents_any'))} [$coin]",
                (UNUSUAL, "$cents_half"),
            ),
        }
        after = one_of(
            "$named [$change]",
            (0.5, "$NULL"),
            (LESS_USUAL, f"({self.with_cents}) $cents [$coin | $named]"),
            (UNUSUAL, "($short_decimals | $half) [$named]"),
        )
        amount = one_of(
            f"$cardinal {after}",
            (LESS_USUAL, "$cents $coin"),
            (UNUSUAL, "$count_price $cents_pair"),
            (UNUSUAL, "$rounded [$named]"),
            (RARE, "$unit_local $cents_pair [$coin]"),
        )
        return with_tables(self.carrier.around(amount, self.about, self.amount_is), rules, _money)

    def _rules(self) -> Rules:
        numerals = self.numerals
        digits = spelled(range(10), *numerals.counting)
        larger = one_of("$thousands", (LESS_USUAL, "$millions"), (UNUSUAL, "$billions"))
        rules: Rules = {
            **numerals.rules(),
            "count_zero": numerals.usual([0]),
            "count_whole": {**numerals.table([0]), **self.other_counts},
            "count_half": self.halves,
            "thousands": "$scale_3 [$group]",
            "millions": "$scale_6 [$group [$thousands] | $thousands]",
            "billions": "$scale_9 [$group [$thousands | $millions] | $thousands | $millions]"
            if 10**9 in numerals.scales
            else "$thousands $millions",
            "cardinal": one_of("$count_zero", f"$group [{larger}]", (0.5, larger), (UNUSUAL, "$count_whole")),
            "minus": phrases(self.minus, True),
            "half": phrases(self.and_a_half, True),
            "digit": digits,
            "decimal": _as_figures(digits),
            "decimal_zero": {numerals.counting[0](0): "0"},
            "decimal_pair": _as_figures(spelled(range(10, 100), *numerals.counting)),
            "decimal_group": _as_figures(spelled(range(10, 1000), *numerals.counting)),
            "short_decimals": f"({self.point}) ($decimal_pair | $decimal [$decimal])",
            "scale": "$scale_3 | $scale_6 | $scale_9",
            "rounded": "($count_usual ($short_decimals | $half) | $count_half) $scale"
            " | [$count_usual] ($scale_6 | $scale_9) $half",
        }
        decimals = ["[$decimal_zero [$decimal_zero]] $decimal_group", _up_to(_MAX_DIGITS, "$decimal")]
        for places in sorted(set(self.denominators.values())):
            rules[f"decimal_{places}"] = _as_figures(numerals.usual(range(1, 10**places)), places)
            names = " | ".join(name for name, own in self.denominators.items() if own == places)
            decimals.append(f"$decimal_{places} ({names})")
        return rules | {"decimals": f"({self.point}) {one_of(*decimals)}"}


def _up_to(most: int, item: str) -> str:
    return item if most == 1 else f"{item} [{_up_to(most - 1, item)}]"


def _as_figures(table: Mapping[str, int], places: int = 1) -> dict[str, str]:
    return {words: f"{number:0{places}}" for words, number in table.items()}


def _value(fields: Fields) -> Decimal:
    terms: list[Decimal] = []
    decimals = "".join(value for name, value in fields if name == "decimal")
    scale = 1
    for name, value in fields:
        if name == "count":
            terms.append(Decimal(value))
        elif name == "digit":
            terms = [10 * sum(terms) + Decimal(value)]
        elif name == "half":
            terms.append(Decimal(scale) / 2)
        elif name == "decimal" and decimals:
            terms.append(Decimal(f"0.{decimals}"))
            decimals = ""
        elif name == "scale":
            # It multiplies all that is smaller: `dos mil quinientos millones`.
            scale, count = value, [term for term in terms if term < value] or [Decimal(1)]
            terms = [*(term for term in terms if term >= scale), Decimal(int(sum(count) * scale))]
    return sum(terms, Decimal(0))


def _signed_figures(fields: Fields) -> str:
    return f"{'-' * ('minus' in dict(fields))}{_value(fields):f}"


def _money(fields: Fields) -> tuple[str, Decimal]:
    said = dict(fields)
    whole = Decimal(1) if fields[0][0] == "unit" else _value(fields)
    return said.get("unit", said.get("coin", "")), whole + Decimal(said.get("cents", 0)) / 100
