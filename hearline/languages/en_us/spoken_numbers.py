"""The ways to say a number that is written in figures, the likeliest first."""

from hearline.languages.en_us.numerals import MONTHS, SCALES, SMALL, TENS, ordinal
from hearline.languages.shared.forms import Forms

_LONGEST_CARDINAL = 15
_CURRENCIES = {
    "$": ("dollar", "dollars", "cent", "cents"),
    "€": ("euro", "euros", "cent", "cents"),
    "£": ("pound", "pounds", "penny", "pence"),
}
_MAGNITUDES = {"k": "thousand", "m": "million", "b": "billion"}
_DENOMINATORS = {2: ("half", "halves"), 4: ("quarter", "quarters")}


def cardinal(number: int, *, with_and: bool = False) -> str:
    if number < 20:
        return SMALL[number]
    if number < 100:
        return TENS[number - number % 10] + (f" {SMALL[number % 10]}" if number % 10 else "")
    name, size = next(scale for scale in (*SCALES.items(), ("hundred", 100)) if number >= scale[1])
    count, rest = divmod(number, size)
    head = f"{cardinal(count, with_and=with_and)} {name}"
    joint = " and " if with_and and rest < 100 else " "
    return head + joint + cardinal(rest, with_and=with_and) if rest else head


def quantity(figures: str) -> Forms:
    """A number that counts something, so that it is not read digit by digit."""
    whole, point, decimals = figures.replace(",", "").partition(".")
    if len(whole) > _LONGEST_CARDINAL:
        forms = digit_by_digit(whole)
    elif whole:
        number = int(whole)
        forms = [cardinal(number), cardinal(number, with_and=True)]
        forms += [f"a {form[4:]}" for form in reversed(forms) if number >= 100 and form.startswith("one ")]
        if 1000 < number < 10000 and number % 1000 and not number % 100:
            forms.insert(0, f"{cardinal(number // 100)} hundred")
    else:
        forms = [""]
    if point:
        heads = dict.fromkeys([*forms, "", "oh"] if whole == "0" else forms)
        tails = digit_by_digit(decimals) + (_in_pairs(decimals) if len(decimals) == 2 else [])
        forms = [f"{head} point {tail}" for head in heads for tail in tails]
    return list(dict.fromkeys(forms))


def digit_by_digit(digits: str) -> Forms:
    plain = " ".join(SMALL[int(digit)] for digit in digits)
    return list(dict.fromkeys([plain, plain.replace("zero", "oh")]))


def _in_pairs(digits: str) -> Forms:
    """`1905` is nineteen oh five, and `747` is seven forty seven."""
    odd = len(digits) % 2
    pairs = [digits[start : start + 2] for start in range(odd, len(digits), 2)]
    if "00" in pairs:
        return []
    spoken = [f"oh {SMALL[int(pair)]}" if pair[0] == "0" else cardinal(int(pair)) for pair in pairs]
    return [" ".join([SMALL[int(digits[0])]] * odd + spoken)]


def number(figures: str) -> Forms:
    """Figures with nothing to say whether they are an amount, a year or a code."""
    if not figures.isdigit():
        return quantity(figures)
    digits = digit_by_digit(figures)
    if figures[0] == "0":
        doubled = figures.startswith("00") and not figures.startswith("000")
        return digits + ([digits[-1].replace("oh oh", "double oh", 1)] if doubled else [])
    if len(figures) <= 2:
        return quantity(figures) + digits
    if len(figures) <= 4:
        is_year = 1100 <= int(figures) < 2100 and not figures.startswith("200")
        pairs, amounts = _in_pairs(figures), quantity(figures)
        return (pairs + amounts[:1] if is_year else amounts[:1] + pairs) + amounts[1:2] + digits + amounts[2:]
    if figures.endswith("000"):
        return quantity(figures) + digits
    return digits + (quantity(figures)[:2] + _in_pairs(figures) if len(figures) <= 6 else [])


def number_groups(text: str) -> list[Forms]:
    """The forms of each part of `1-800-555-0199`, or of `9-5`."""
    groups = text.replace(".", "-").split("-")
    if len(groups) == 2 and len(text) < 8:
        return [number(groups[0]), ["", "to"], number(groups[1])]
    if "." in text and len(text) < 12:
        return [forms for group in groups for forms in (["point", "dot"], number(group))][1:]
    return [
        ["oh " * (group[0] == "0") + quantity(group)[0], *digit_by_digit(group)]
        if group.endswith("00") and group[:2] != "00"
        else digit_by_digit(group) + (_in_pairs(group) if len(group) in (2, 4) else [])
        for group in groups
    ]


def ordinals(figures: str) -> Forms:
    forms = quantity(figures)
    if len(figures) == 3:
        forms += _in_pairs(figures)
    return [f"{head} {ordinal(last)}" for head, _, last in (form.rpartition(" ") for form in forms)]


def plurals(digits: str) -> Forms:
    """`80s`, `1990s`."""
    form = number(digits)[0]
    return [f"{form[:-1]}ies" if form.endswith("y") else f"{form}es" if form.endswith("x") else f"{form}s"]


def money(sign: str, figures: str, magnitude: str) -> Forms:
    unit, units, coin, coins = _CURRENCIES[sign]
    whole, point, decimals = figures.replace(",", "").partition(".")
    if magnitude:
        scale = _MAGNITUDES.get(magnitude, magnitude)
        return [f"{form} {scale}{name}" for name in (f" {units}", "") for form in quantity(figures)[:2]]
    if point and len(decimals) != 2:
        return [f"{form} {units}" for form in quantity(figures)]
    amounts = quantity(whole or "0")
    named = ["one " + unit, "a " + unit] if whole == "1" else [f"{form} {units}" for form in amounts]
    cents = int(decimals or "0")
    if not cents:
        return named + [f"{form} {unit}" for form in amounts[:1]]  # "the five dollar plan"
    change = f"{cardinal(cents)} {coin if cents == 1 else coins}"
    if not whole.strip("0"):
        return [change]
    short = cardinal(cents) if cents >= 10 else f"oh {SMALL[cents]}"
    forms = [f"{named[0]} and {change}", f"{amounts[0]} {short}", f"{named[0]} {change}"]
    return forms + [f"{form} {short}" for form in named[:2]] + [f"{form} and {change}" for form in named[1:]]


def clock_time(hour: int, minute: int) -> Forms:
    hours = [cardinal(hour)] + ([cardinal(hour - 12)] if hour > 12 else [])
    if minute == 0:
        military = [] if 0 < hour <= 12 else [f"{hours[0]} hundred"]
        return [*military, f"{hours[-1]} o'clock", hours[-1]]
    minutes = cardinal(minute) if minute >= 10 else f"oh {SMALL[minute]}"
    relative = {
        15: [f"quarter past {hours[-1]}"],
        30: [f"half past {hours[-1]}"],
        45: [f"quarter to {cardinal(hour % 12 + 1)}"],
    }
    return [f"{form} {minutes}" for form in hours] + relative.get(minute, [])


def calendar_date(month: int, day: int, year: str) -> Forms:
    years = number(year)[:2] if year[0] != "0" else digit_by_digit(year)[::-1]
    days = [f"{MONTHS[month - 1]} {ordinals(str(day))[0]}", f"{cardinal(month)} {cardinal(day)}"]
    return [f"{first} {second}" for first in days for second in years]


def fraction(above: int, below: int) -> Forms:
    """`3/4`, and also `24/7` and `9/11`."""
    side_by_side = f"{cardinal(above)} {cardinal(below)}"
    if not 0 < above < below:
        return [side_by_side, f"{cardinal(above)} slash {cardinal(below)}"]
    nth = ordinals(str(below))[0]
    names = [(nth, f"{nth}s")] * (below != 2)
    if below in _DENOMINATORS:
        names.insert(0, _DENOMINATORS[below])
    counts = ["one", "a", ""] if above == 1 else [cardinal(above)]
    return [*(f"{count} {name[above > 1]}" for name in names for count in counts), side_by_side]
