"""Payment cards: the number, and the expiry date."""

import calendar
import datetime
import re
from collections.abc import Callable

from hearline.grammar.builtins import dtmf
from hearline.grammar.builtins.parameters import Parameters
from hearline.languages.phrasing import Phrasing

_ISSUERS = {
    "visa": r"4(\d{12}|\d{15}|\d{18})",
    "mastercard": r"(5[1-5]\d\d|222[1-9]|22[3-9]\d|2[3-6]\d\d|27[01]\d|2720)\d{12}",
    "amex": r"3[47]\d{13}",
    "discover": r"(6011|64[4-9]\d|65\d\d|622\d)\d{12,15}",
    "dinersclub": r"(30[0-59]|3[689]\d)\d{11,16}",
    "jcb": r"35(2[89]|[3-8]\d)\d{12,15}",
    "private": r"\d+",
}
_DATE = "[0-9]{4}(0[1-9]|1[0-2])[0-9]{2}"
_USUAL_MONTHS_AHEAD = 84


def issuer_of(digits: str) -> str:
    return next(name for name, pattern in _ISSUERS.items() if re.fullmatch(pattern, digits))


def passes_luhn(digits: str) -> bool:
    """The check digit of ISO/IEC 7812-1."""
    return (
        sum(sum(divmod(int(digit) << (place % 2), 10)) for place, digit in enumerate(digits[::-1])) % 10 == 0
    )


def card_number(parameters: Parameters) -> Phrasing[str | None]:
    issuer = f"(?i:{'|'.join(_ISSUERS)})"
    names = parameters.text("typesallowed", f"{issuer}([+ ,]{issuer})*", f"some of {'+'.join(_ISSUERS)}")
    pattern = "|".join(_ISSUERS[name] for name in re.split("[+ ,]", (names or "private").lower()))
    given = parameters.lengths(shortest=13)
    lengths, usual = (given, ()) if given else (range(13, 20), (15, 16))
    said = dtmf.string(lengths) if parameters.dtmf else parameters.phrasings.card_number(lengths, usual)
    return said.then(lambda digits: digits if passes_luhn(digits) and re.fullmatch(pattern, digits) else None)


def _months(figures: str) -> int:
    return 12 * int(figures[:4]) + int(figures[4:6])


def _allowed_expiry(parameters: Parameters) -> Callable[[str], bool]:
    """`maxallowed` is a date, or Nuance's months after `referencedate`, which also rule out the past."""
    earliest = parameters.text("minallowed", "[0-9]{8}", "a date as yyyymmdd") or ""
    latest = parameters.text("maxallowed", "[0-9]{1,4}|[0-9]{8}", "months from now, or a date as yyyymmdd")
    reference = parameters.text("referencedate", _DATE, "a date as yyyymmdd")
    if latest and len(latest) == len("yyyymmdd"):
        if earliest > latest:
            raise parameters.error("minallowed is greater than maxallowed")
        return lambda figures: max(earliest, reference or "") <= figures <= latest
    if not (latest or reference):
        return lambda figures: earliest <= figures

    def is_allowed(figures: str) -> bool:
        ahead = _months(figures) - _months(reference or f"{datetime.date.today():%Y%m%d}")
        return earliest <= figures and 0 <= ahead <= int(latest or _USUAL_MONTHS_AHEAD)

    return is_allowed


def expiry(parameters: Parameters) -> Phrasing[str | None]:
    """The last day of the month, as yyyymmdd."""
    is_allowed = _allowed_expiry(parameters)

    def result(figures: str | None) -> str | None:
        if figures is None:
            return None
        month, year = figures[:2], figures[2:]
        year = year if len(year) == 4 else f"20{year}"
        if not (1 <= int(month) <= 12 and year.startswith("20")):
            return None
        last_day = f"{year}{month}{calendar.monthrange(int(year), int(month))[1]}"
        return last_day if is_allowed(last_day) else None

    return (dtmf.phrasing("$key<4> [$key<2>]") if parameters.dtmf else parameters.phrasings.expiry).then(
        result
    )
