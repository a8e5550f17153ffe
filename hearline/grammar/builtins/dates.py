"""Dates and times of day, in the formats of VoiceXML 2.0 appendix P."""

import calendar

from hearline.grammar.builtins import dtmf
from hearline.grammar.builtins.parameters import Parameters
from hearline.languages.phrasing import Phrasing

_LEAP_YEAR = 2000


def _exists(figures: str) -> bool:
    year = _LEAP_YEAR + int(figures[2:4].replace("?", "0")) if "?" in figures[:4] else int(figures[:4])
    month, day = (int(part.replace("??", "01")) for part in (figures[4:6], figures[6:]))
    return year > 0 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]


def date(parameters: Parameters) -> Phrasing[str | None]:
    is_allowed = parameters.allowed("[0-9]{8}", "a date as yyyymmdd")

    def result(figures: str | None) -> str | None:
        if figures is None or not _exists(figures):
            return None
        if figures.startswith("??"):
            return figures
        # With no day given, a month is allowed if its start or its end is.
        return figures if any(is_allowed(figures.replace("??", day)) for day in ("01", "31")) else None

    return (dtmf.phrasing("$key<8>") if parameters.dtmf else parameters.phrasings.date).then(result)


def _dtmf_time(digits: str) -> tuple[int, int, str]:
    """DTMF cannot say a.m. or p.m."""
    hour, minute = divmod(int(digits), 100)
    return hour, minute, "?" if 1 <= hour <= 12 else "h"


def time(parameters: Parameters) -> Phrasing[str | None]:
    is_allowed = parameters.allowed("[0-9]{4}", "a time as hhmm")

    def result(said: tuple[int, int, str]) -> str | None:
        hour, minute, suffix = said
        if hour > 23 or minute > 59:
            return None
        readings = {"h": hour} if suffix == "h" else {"a": hour % 12, "p": hour % 12 + 12}
        allowed = [
            half
            for half, hour24 in readings.items()
            if suffix in (half, "?") and is_allowed(f"{hour24}{minute:02}")
        ]
        return f"{hour:02}{minute:02}{allowed[0] if len(allowed) == 1 else '?'}" if allowed else None

    if parameters.dtmf:
        return dtmf.phrasing("$key<3-4>").then(_dtmf_time).then(result)
    return parameters.phrasings.time.then(result)
