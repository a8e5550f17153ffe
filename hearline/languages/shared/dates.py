"""Dates, the expiry dates of cards, and times of day. A language gives the order of their fields."""

import datetime
from collections.abc import Sequence

from hearline.languages.phrasing import Phrasing
from hearline.languages.shared.numerals import Numerals
from hearline.languages.shared.tables import Fields, Rules, numbered, with_tables

YEARS = range(1900, 2100)

# A part of the day is the hour from which its twelve hours run, so that twelve at night is 1200a.
AM, MORNING, MIDDAY, AFTERNOON, PM, EVENING, NIGHT, MIDNIGHT = 0, 1, 9, 11.5, 12, 13, 18, 21


def date_tables(numerals: Numerals, months: Sequence[str]) -> Rules:
    return {
        "day": numerals.usual(range(1, 32)) | numerals.padded(range(1, 10)),
        "month": numbered(months),
        "month_padded": numerals.padded(range(1, 13)),
        "month_number": numerals.padded(range(1, 13)) | numerals.usual(range(1, 10)),
        "year": numerals.usual(YEARS),
        "year_short": numerals.padded(range(100)),
    }


def date(root: str, rules: Rules) -> Phrasing[str | None]:
    """Its fields are `day`, `month` and `year`, or `relative`, in days from today."""
    return with_tables(root, rules, _date)


def _date(fields: Fields) -> str | None:
    said = dict(fields)
    if "relative" in said:
        return f"{datetime.date.today() + datetime.timedelta(said['relative']):%Y%m%d}"
    return "".join(
        (f"{said[name]:02}" if name in said else "").rjust(width, "?")
        for name, width in (("year", 4), ("month", 2), ("day", 2))
    )


def expiry(root: str, rules: Rules) -> Phrasing[str | None]:
    return with_tables(root, rules, lambda fields: "{month:02}{year:02}".format_map(dict(fields)))


def time_tables(numerals: Numerals) -> Rules:
    return {
        "hour": numerals.usual(range(1, 13)),
        "hour24": numerals.usual([0, *range(13, 24)]) | numerals.padded(range(10)),
        "minute": numerals.usual(range(1, 60)) | numerals.padded(range(10)),
        "minute_padded": numerals.padded(range(60)),
        "minute_before": {words: -number for words, number in numerals.usual(range(1, 30)).items()},
    }


def time(root: str, rules: Rules) -> Phrasing[tuple[int, int, str]]:
    """Its fields are `hour` or `hour24`, `minute` (negative before the hour), and `part` of the day.

    With no hour, it is twelve: noon and midnight are parts of the day.
    """
    return with_tables(root, rules, _time)


def _time(fields: Fields) -> tuple[int, int, str]:
    said = dict(fields)
    hour, minute = divmod(int(60 * said.get("hour24", said.get("hour", 12))) + said.get("minute", 0), 60)
    if "hour24" in said:
        return hour % 24, minute, "h"
    half = "?" if "part" not in said else "a" if (hour % 12 + minute / 60 - said["part"]) % 24 < 12 else "p"
    return hour % 12 or 12, minute, half
