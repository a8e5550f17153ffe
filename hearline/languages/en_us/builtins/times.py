"""Times of day."""

from collections.abc import Sequence

from hearline.languages.en_us.builtins.shared import NUMBER_RULES, named, politely
from hearline.languages.en_us.numerals import VALUES, cardinal_value
from hearline.languages.phrasing import LESS_USUAL, UNUSUAL, Phrasing, maybe, one_of

_BEFORE = ("to", "till", "til", "before", "of")
_AFTER = ("past", "after")
_MORNING = frozenset({"am", "a.m.", "morning"})
_AFTERNOON = frozenset({"p", "pm", "p.m.", "afternoon", "evening", "noon", "midday"})
_NIGHT = frozenset({"night", "tonight"})
_FIRST_HOUR_OF_EVENING = 5

_RULES = NUMBER_RULES | {
    "hour": "$nonzero | ten | eleven | twelve",
    "hour24": (
        "$nought $digit | zero | thirteen | fourteen | fifteen | sixteen | seventeen | eighteen | nineteen"
        " | twenty [one | two | three]"
    ),
    "from10to59": "$teen | (twenty | thirty | forty | fifty) [$nonzero]",
    "minutes": "$from10to59 | $nought $nonzero",
    # The one-word spellings sound the same as the letters. They are there for typed text.
    "half_of_day": one_of(
        "(a | p) m",
        (UNUSUAL, "(am | pm | a.m. | p.m.)"),
        (0.5, "((in the | this) (morning | afternoon | evening) | at night | tonight)"),
    ),
    "noon": "[twelve [o'clock]] (noon | midnight) | midday",
    "offset": one_of(
        "half past",
        f"{one_of('[a] quarter', '(five | ten | twenty [five])', (LESS_USUAL, '$any_offset'))} $direction",
    ),
    "any_offset": "($nonzero | $from10to59) [minutes] | (a | one) minute",
    "direction": one_of("(past | after | to)", (LESS_USUAL, "(till | til | before | of)")),
}
_SPOKEN = one_of(
    "$hour [o'clock | $minutes] [$half_of_day]",
    (LESS_USUAL, "[$offset] $noon"),
    (LESS_USUAL, "$offset $hour " + maybe("o'clock") + " [$half_of_day]"),
    (LESS_USUAL, f"$hour24 (hundred | $minutes) {maybe('hours', LESS_USUAL)}"),
    (UNUSUAL, "$hour (hundred [hours] | $minutes hours)"),
    (UNUSUAL, "$nought $nonzero $minutes $half_of_day"),
)


def _clock_face(words: Sequence[str]) -> tuple[int, int, bool]:
    """The hour, the minutes, and whether the hour began with a zero."""
    values = [VALUES[word] for word in words if word in VALUES]
    if not values:
        return 12, 0, False
    # "oh six thirty" and "twenty one ten" spend two words on the hour; "twenty oh five" spends one.
    two_words = len(values) > 1 and values[0] in (0, 20) and values[1] < 10 and values[:2] != [20, 0]
    split = 2 if two_words else 1
    return sum(values[:split]), sum(values[split:]), values[0] == 0


def _half_of_day(words: Sequence[str], hour: int) -> str:
    if _AFTERNOON.intersection(words):
        return "p"
    if _MORNING.intersection(words) or "m" in words or "midnight" in words:
        return "a"
    if _NIGHT.intersection(words):
        return "p" if _FIRST_HOUR_OF_EVENING <= hour < 12 else "a"
    return "?"


def _spoken(words: Sequence[str]) -> tuple[int, int, str]:
    pivot = next((at for at, word in enumerate(words) if word in _BEFORE + _AFTER), -1)
    hour, minute, leading_zero = _clock_face(words[pivot + 1 :])
    if pivot >= 0:
        offset = words[:pivot]
        minute = 30 if "half" in offset else 15 if "quarter" in offset else cardinal_value(offset) or 1
        if words[pivot] in _BEFORE:
            hour, minute = (hour - 2) % 12 + 1, 60 - minute
            if {"noon", "midday", "midnight"}.intersection(words):
                return hour, minute, "p" if "midnight" in words else "a"
    suffix = _half_of_day(words, hour)
    military = leading_zero or hour > 12 or "hundred" in words or "hours" in words
    return hour, minute, "h" if suffix == "?" and military else suffix


def phrasing() -> Phrasing[tuple[int, int, str]]:
    root = f"{maybe('at')} {maybe('(about | around)')} {_SPOKEN}"
    return Phrasing(politely(root, named("time"), "how about | let's say | make it"), _RULES, _spoken)
