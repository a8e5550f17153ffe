"""Dates, and the expiry dates of cards."""

import datetime
from collections.abc import Iterable, Sequence
from functools import cache

from hearline.languages.en_us.builtins.shared import NUMBER_RULES, named, politely
from hearline.languages.en_us.numerals import MONTHS, SMALL, VALUES, ordinal
from hearline.languages.en_us.spoken_numbers import cardinal
from hearline.languages.phrasing import LESS_USUAL, UNUSUAL, Phrasing, any_of, maybe, one_of

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_RELATIVE_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}
_SEPARATORS = ("slash", "dash", "of")
_DATE_NOUNS = "date [of birth] | birth date | birthday"

_RULES = NUMBER_RULES | {
    "month": any_of(MONTHS),
    "month_number": "[$nought] $nonzero | ten | eleven | twelve",
    "first_to_ninth": any_of(map(ordinal, SMALL[1:10])),
    "nth": "[twenty] $first_to_ninth | $tenth_to_nineteenth | twentieth | thirtieth | thirty first",
    "tenth_to_nineteenth": any_of(map(ordinal, SMALL[10:])),
    "day_number": "[$nought] $nonzero | $teen | twenty [$nonzero] | thirty [one]",
    "year19": one_of(
        "nineteen $pair",
        (UNUSUAL, "nineteen hundred [[and] $from1to99]"),
        (UNUSUAL, "one nine $digit $digit"),
    ),
    "year20": one_of(
        "twenty $pair",
        f"two thousand [{maybe('and', 0.5)} $from1to99]",
        (UNUSUAL, "two $nought $digit $digit"),
    ),
    "year": "$year19 | $year20",
    "short_year": "$pair",
    "any_year": one_of("$year", (LESS_USUAL, "$short_year")),
    "slash": maybe("(slash | dash)"),
}
_SPOKEN = one_of(
    f"$month {maybe('the', LESS_USUAL)} {one_of('$nth', (0.5, '$day_number'))} [{maybe('of')} $any_year]",
    (0.5, f"{one_of('[the] $nth [[day] of]', (LESS_USUAL, '$day_number'))} $month [$any_year]"),
    (LESS_USUAL, "$month_number $slash $day_number [$slash $any_year]"),
    (UNUSUAL, f"$month [{maybe('of', LESS_USUAL)} $year]"),
    (UNUSUAL, "the $nth"),
)
# M is a month's name and m its number, D an ordinal day and d a cardinal, Y a whole year and y two figures.
# Where words fit several layouts the first wins, so "may twenty twenty" is in 2020.
_LAYOUTS = ("MD", "Md", "MY", "MDY", "MdY", "MDy", "Mdy", "M", "D", "DM", "dM", "DMY", "dMY", "DMy", "dMy")
_LAYOUTS_IN_FIGURES = ("md", "mdY", "mdy")


@cache
def _phrases() -> dict[str, dict[str, str]]:
    """For each letter of a layout, the figures of each phrase. `oh` is written `zero`, and `and` left out."""
    plain = {cardinal(number): f"{number:02}" for number in range(1, 100)}
    pairs = {words if figures >= "10" else f"zero {words}": figures for words, figures in plain.items()}
    singly = {f"{SMALL[number // 10]} {SMALL[number % 10]}": f"{number:02}" for number in range(100)}
    years = {"nineteen hundred": "1900", "two thousand": "2000"}
    for century, starts in (
        ("19", ("nineteen", "nineteen hundred", "one nine")),
        ("20", ("twenty", "two thousand", "two zero")),
    ):
        for start, ending in zip(starts, (pairs, plain, singly), strict=True):
            years |= {f"{start} {words}": century + figures for words, figures in ending.items()}
    days = {words: figures for words, figures in (plain | pairs).items() if figures <= "31"}
    return {
        "M": {name: f"{number:02}" for number, name in enumerate(MONTHS, 1)},
        "m": {words: figures for words, figures in days.items() if figures <= "12"},
        "D": {" ".join([*words.split()[:-1], ordinal(words.split()[-1])]): days[words] for words in days},
        "d": days,
        "Y": years,
        "y": {words: f"??{figures}" for words, figures in (pairs | singly).items()},
    }


def _read_fields(words: Sequence[str], layouts: Iterable[str]) -> dict[str, str] | None:
    """The figures of `y`, `m` and `d` in the first layout that the words fit."""
    ordinals = _phrases()["D"]
    kept = [
        "zero" if word == "oh" else "/" if word in _SEPARATORS else word
        for word in words
        if word in VALUES or word in ordinals or word in (*MONTHS, "hundred", "thousand", *_SEPARATORS)
    ]
    return next((fields for layout in layouts if (fields := _fit(kept, layout)) is not None), None)


def _fit(words: Sequence[str], layout: str) -> dict[str, str] | None:
    if not layout:
        return None if words else {}
    for end in range(min(len(words), 5), 0, -1):
        figures = _phrases()[layout[0]].get(" ".join(words[:end]).removesuffix(" /"))
        if figures and (rest := _fit(words[end:], layout[1:])) is not None:
            return rest | {layout[0].lower(): figures}
    return None


def _spoken_figures(words: Sequence[str]) -> str | None:
    for word, days in _RELATIVE_DAYS.items():
        if word in words:
            distance = days * (2 if "day" in words else 1)
            return (datetime.date.today() + datetime.timedelta(distance)).strftime("%Y%m%d")
    if "birth" in words:  # The "of" before it separates nothing.
        words = words[words.index("birth") :]
    fields = _read_fields(words, _LAYOUTS + _LAYOUTS_IN_FIGURES)
    return fields.get("y", "????") + fields.get("m", "??") + fields.get("d", "??") if fields else None


def date() -> Phrasing[str | None]:
    relative = "(today | [[the] day after] tomorrow | [[the] day before] yesterday)"
    openings = "on", "i was born [on | in]", "(it's | it is | it was) on", "it was", named(_DATE_NOUNS)
    root = one_of(f"{maybe(any_of(_WEEKDAYS))} {_SPOKEN}", (UNUSUAL, relative))
    return Phrasing(politely(root, *openings), _RULES, _spoken_figures)


def _spoken_expiry(words: Sequence[str]) -> str | None:
    fields = _read_fields(words, ("MY", "My", "mY", "my"))
    return fields["m"] + fields["y"].lstrip("?") if fields else None


def expiry() -> Phrasing[str | None]:
    root = f"($month | $month_number) {maybe('(of | slash)')} ($year20 | $short_year | $nonzero $digit)"
    openings = "[it] expires [in | on]", named("(expiry | expiration) [date]")
    return Phrasing(politely(root, *openings), _RULES, _spoken_expiry)
