"""What Nuance's builtins add to VoiceXML's: named slots, and parameters that narrow the meanings."""

import datetime
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from hearline.grammar.builtins.cards import issuer_of
from hearline.grammar.builtins.parameters import Parameters


def slots_of(builtin: str, meaning: Any) -> dict[str, Any]:
    """The slots that stand beside MEANING."""
    if builtin in ("date", "ccexpdate"):
        return _date_slots(meaning)
    if builtin == "time":
        return {"HOUR": meaning[:2], "MINUTE": meaning[2:4], "AMPM": meaning[4], "QUALIFIER": "exact"}
    if builtin == "creditcard":
        return {"CARDTYPE": issuer_of(meaning)}
    if builtin == "currency":
        return {"AMBIGUOUS": 0}
    return {}


def _date_slots(figures: str) -> dict[str, str]:
    return {
        "YEAR": figures[:4],
        "CENTURY": figures[:2],
        "TWO_DIGIT_YEAR": figures[2:4],
        "MONTH": figures[4:6],
        "DAY": figures[6:],
        "WEEKDAY": "?" if "?" in figures else str(datetime.date.fromisoformat(figures).isoweekday() % 7 + 1),
    }


def constraint(builtin: str, parameters: Parameters) -> Callable[[Any], bool]:
    """A test of meanings against the parameters that the type itself does not read."""
    if builtin == "currency":
        parameters.text("disambiguationmode", "(?i:assume_smaller)", "assume_smaller")
    if builtin in ("number", "currency", "time"):
        step = parameters.text("granularityallowed", r"(?=.*[1-9])[0-9]{0,12}\.?[0-9]{1,6}", "above zero")
        if step:
            return lambda meaning: _magnitude(builtin, meaning) % Fraction(Decimal(step)) == 0
    if builtin == "phone":
        least = int(parameters.text("minextension", "[0-9]+", "a whole number") or 0)
        most = parameters.text("maxextension", "[0-9]+", "a whole number")
        if most and least > int(most):
            raise parameters.error("minextension is greater than maxextension")
        return lambda meaning: _extension_fits(meaning.partition("x")[2], least, most)
    return lambda _: True


def _magnitude(builtin: str, meaning: str) -> Fraction:
    """A long run of digits is past the precision of a Decimal's remainder."""
    if builtin == "time":
        return Fraction(60 * int(meaning[:2]) + int(meaning[2:4]))
    return Fraction(Decimal(meaning[3:] if meaning[0].isalpha() else meaning))


def _extension_fits(digits: str, least: int, most: str | None) -> bool:
    return not digits or (least <= Decimal(digits) and (most is None or Decimal(digits) <= int(most)))
