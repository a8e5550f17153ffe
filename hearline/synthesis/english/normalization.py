"""Written English to the words that a reader would say.

A grammar must accept every way to say a token, so `languages/en_us` lists them all. A prompt needs one, and
the rules here choose it by the words around. What no rule takes is said in its likeliest way.
"""

import re
from collections.abc import Callable, Iterator

from hearline.languages.en_us import spoken_numbers as numbers
from hearline.languages.en_us.numerals import MONTHS
from hearline.languages.en_us.spoken import spoken_forms
from hearline.languages.en_us.spoken_words import spelled
from hearline.languages.language import Known
from hearline.synthesis.english.abbreviations import CURRENCIES, DIRECTIONS, PHRASES, STATES, UNITS
from hearline.synthesis.say_as import digit_groups, written
from hearline.synthesis.sentences import CONTEXT

PAUSE = ","

_Found = re.Match[str]
_Reader = Callable[[_Found], str | None]
_RULES: list[tuple[re.Pattern[str], _Reader]] = []

_FIGURES = r"(?:[0-9]{1,3}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]+)?|\.[0-9]+"
_MONTH = "|".join(f"{month[:3].title()}(?:{month[3:]}|\\.)?" for month in MONTHS) + r"|Sept\.?"
_DAY = r"(0?[1-9]|[12][0-9]|3[01])(?:st|nd|rd|th)?"
_HALF_OF_DAY = r"(?i:([ap])\.?m\b\.?)"
_CLOCK = rf"([01]?[0-9]|2[0-4])(?::([0-5][0-9])(?::([0-5][0-9]))?)?(?: ?{_HALF_OF_DAY})?"
_STREET = r"(?:St|Street|Ave|Avenue|Rd|Road|Blvd|Boulevard|Dr|Drive|Ln|Lane|Way|Ct|Court|Pl|Place)\b"
_IN_ADDRESS = re.compile(r"\b[0-9]+[A-Z]? (?:[A-Z0-9][\w.']* ){1,4}$")
_BEFORE_CODE = re.compile(
    r"(?i:\b(?:(?:end(?:s|ing) (?:in|with)|number|code|pin|id|extension|ext|zip|digits|account|acct|card"
    r"|order|ticket|reference|confirmation|box)(?: is| are)?|dial|call|press|enter|entered|no\.)[.:]? #?|#)$"
)
_COUNTED = re.compile(r" (?!(?:is|was|has|as|does|this|its|plus|ends|expires)\b)(?:[a-z]+s|people|feet)\b")
_ACRONYMS_SAID_AS_WORDS = frozenset({"pin", "sim", "vin", "ram", "rom", "lan", "wan", "sip", "gif"})
_TOKEN = re.compile(r"(?:[^\s,;()\[\]\u2013\u2014]|(?<=[0-9]),(?=[0-9]{3}))+|\S")
_RANGE = re.compile(
    r"(?<![^ (])(?![0-9]{3}-[0-9]{4})(\$?[0-9]{1,4}(?:[:.][0-9]{2})?(?i: ?[ap]\.?m\.?)?"
    r"|(?:Mon|Tue|Sat)[a-z]*) ?[-\u2013] ?(?=\$?[1-9][0-9]{0,3}(?![0-9-])|Thu|Fri|Sat|Sun)"
)


def normalize(text: str, known: Known, before: str = "") -> list[str]:
    """Lower-case words, and PAUSE. A letter's name is `a.`; a word in another script stays as it is."""
    text = _RANGE.sub(r"\1 to ", " ".join(text.split()))
    readings = _readings(f"{before} {text}".lstrip(), len(before), known)
    return [word for words in readings for word in words.split()]


def _readings(text: str, position: int, known: Known) -> Iterator[str]:
    while token := _TOKEN.search(text, position):
        start = token.start() + (len(token[0]) > 1 and token[0][0] in "\"'\u201c\u2018")
        for pattern, read in _RULES:
            if (found := pattern.match(text, start)) and (words := read(found)) is not None:
                position = found.end()
                break
        else:
            words, position = _token(token, known), token.end()
        yield words


def _token(token: _Found, known: Known) -> str:
    text, is_mixed_case = token[0], not token.string.isupper()
    if re.fullmatch("[-,;:()\\[\\]\u2013\u2014]+", text):
        return PAUSE
    pause = f" {PAUSE}" if text.endswith((":", "...", "\u2026")) else ""
    bare = text.strip("\"'.?!:\u201c\u201d")
    if bare == "I":
        return "i" + pause
    if bare == "A":
        is_article = re.match(" [a-zA-Z0-9$]", _after(token)) and text.endswith("A")
        return (
            "a" if is_article and not (is_mixed_case and re.search(r"\w $", _before(token))) else "a."
        ) + pause
    # The period that ends a sentence must not make "sun" Sunday.
    forms = spoken_forms(bare if not _after(token) and not bare[:1].isupper() else text, known)
    letters = tuple(spelled(bare).split())
    if is_mixed_case and bare.isupper() and letters in forms and len(bare) <= 3:
        forms = [(bare.lower(),) if bare.lower() in _ACRONYMS_SAID_AS_WORDS else letters]
    return " ".join(forms[0] if forms else ()) + pause


def _before(found: _Found) -> str:
    return found.string[max(found.start() - CONTEXT, 0) : found.start()]


def _after(found: _Found) -> str:
    return found.string[found.end() : found.end() + CONTEXT]


def _rule(pattern: str) -> Callable[[_Reader], _Reader]:
    """Rules are tried in order at the start of each token. A reader that returns None declines."""

    def add(read: _Reader) -> _Reader:
        _RULES.append((re.compile(rf"(?:{pattern})(?![\w%]|[.,:/'][0-9]|'s)"), read))
        return read

    return add


def _digits(digits: str) -> str:
    return f" {PAUSE} ".join(numbers.digit_by_digit(group)[0] for group in digit_groups(digits))


def _quantity(figures: str) -> str:
    """Never "twelve hundred", which is easier to mishear."""
    whole, point, decimals = figures.replace(",", "").partition(".")
    said = _digits(whole) if len(whole) > 15 else numbers.cardinal(int(whole)) if whole else ""
    return f"{said} point {numbers.digit_by_digit(decimals)[0]}" if point else said


def _date(month: int, day: str, year: str | None) -> str:
    return f"{MONTHS[month - 1]} {numbers.ordinals(str(int(day)))[0]}" + _year(year)


def _year(year: str | None) -> str:
    if not year:
        return ""
    return f" {PAUSE} " + (numbers.digit_by_digit(year)[-1] if year[0] == "0" else numbers.number(year)[0])


def _month(name: str) -> int:
    return [month[:3] for month in MONTHS].index(name[:3].lower()) + 1


@_rule("|".join(map(re.escape, PHRASES)))
def _phrase(found: _Found) -> str:
    return PHRASES[found[0]]


@_rule(r"(?:https?://)?((?:[\w.+-]+@)?(?:[\w-]+\.)+(?:com|org|net|edu|gov|io|info|us|uk|ca)(?:/[\w/-]*\w)?)")
def _internet_address(found: _Found) -> str:
    signs = {".": "dot", "@": "at", "/": "slash", "-": "dash", "_": "underscore", "+": "plus"}
    parts = re.findall(r"[^\W\d_]+|.", found[1].lower())
    letters = ("www", "edu", "io", "us", "uk", "ca")
    said = (spelled(part) if part in letters else signs.get(part) for part in parts)
    return " ".join(
        name or " ".join(word for form in spoken_forms(part, lambda _: False)[:1] for word in form)
        for name, part in zip(said, parts, strict=True)
    )


@_rule(r"([0-9]{4})-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])")
def _iso_date(found: _Found) -> str:
    return _date(int(found[2]), found[3], found[1])


@_rule(rf"(0?[1-9]|1[0-2])([/-]){_DAY}(?:\2([0-9]{{4}}|[0-9]{{2}}))?(?!-)")
def _date_in_figures(found: _Found) -> str | None:
    is_date = found[4] or (
        found[2] == "/" and re.search(r"(?i:\b(?:on|by|due|until|from|for) $)", _before(found))
    )
    return _date(int(found[1]), found[3], found[4]) if is_date else None


@_rule(r"(0?[1-9]|1[0-2])/((?:19|20)[0-9]{2})")
def _month_and_year(found: _Found) -> str:
    return f"{MONTHS[int(found[1]) - 1]} {numbers.number(found[2])[0]}"


@_rule(rf"({_MONTH}) {_DAY}(?:,? ([12][0-9]{{3}}))?")
def _month_and_day(found: _Found) -> str:
    return _date(_month(found[1]), found[2], found[3])


@_rule(rf"{_DAY} (?:of )?({_MONTH})")
def _day_and_month(found: _Found) -> str:
    article = "" if _before(found).lower().endswith("the ") else "the "
    return f"{article}{numbers.ordinals(str(int(found[1])))[0]} of {MONTHS[_month(found[2]) - 1]}"


@_rule(_CLOCK)
def _time(found: _Found) -> str | None:
    hour, minute, second, half = found.groups()
    if not (minute or half):
        return None
    said = numbers.clock_time(int(hour), int(minute or 0))[0]
    if half and not int(minute or 0):
        said = numbers.cardinal(int(hour))
    if int(second or 0):
        said += f" and {_quantity(second)} second{'s' * (int(second) != 1)}"
    return f"{said} {half.lower()}. m." if half else said


@_rule(
    rf"(-?)(?:([$€£¥]|[A-Z]{{3}}) ?(-?)({_FIGURES})(?: ?((?i:thousand|[mb]illion|trillion))|([kKMB]))?"
    rf"|({_FIGURES}) ?([€£]|[A-Z]{{3}}))"
)
def _money(found: _Found) -> str | None:
    code, figures = found[2] or found[8], found[4] or found[7]
    minus = "minus " if found[1] or found[3] else ""
    if code not in CURRENCIES:
        is_amount = found[2] and re.fullmatch(r"[0-9]+\.[0-9]{2}", figures)
        return f"{minus}{_quantity(figures.removesuffix('.00'))} {spelled(code)}" if is_amount else None
    unit, units, coin, coins = CURRENCIES[code]
    whole, _, decimals = figures.replace(",", "").partition(".")
    scale = found[5] or {"k": "thousand", "m": "million", "b": "billion"}.get((found[6] or "").lower(), "")
    if scale or len(decimals) > 2 or (decimals.strip("0") and not coin):
        return f"{minus}{_quantity(figures)} {scale.lower()} {units}"
    cents, whole = int(decimals.ljust(2, "0")), whole.lstrip("0")
    parts = [f"{_quantity(whole or '0')} {unit if whole == '1' else units}"] if whole or not cents else []
    parts += [f"{numbers.cardinal(cents)} {coin if cents == 1 else coins}"] if cents else []
    return minus + " and ".join(parts)


@_rule(
    r"(?:(?:\+?1[-. ]?)?(?:\([0-9]{3}\) ?|[0-9]{3}[-. ])[0-9]{3}[-. ][0-9]{4}|[0-9]{3}-[0-9]{4}(?!-)"
    r"|\+[0-9](?:[ -]?[0-9]){7,14})(?: ?(?:x|ext\.?) ?[0-9]{1,6})?"
)
def _phone_number(found: _Found) -> str:
    parts = re.findall(r"\w+|[+,]", written(found[0], "phone", "", "en") or "")
    return " ".join(_quantity(part) if part.isdigit() else part.replace("+", "plus") for part in parts)


@_rule(r"[0-9]+(?:-[0-9]+){2,}|[0-9]{5}-[0-9]{4}|[0-9]{4}(?: [0-9]{4,6}){2,}")
def _digit_groups(found: _Found) -> str:
    return f" {PAUSE} ".join(map(_digits, re.findall("[0-9]+", found[0])))


@_rule(rf"(-?)({_FIGURES}) ?({'|'.join(map(re.escape, UNITS))})")
def _measure(found: _Found) -> str:
    return f"{'minus ' if found[1] else ''}{_quantity(found[2])} {UNITS[found[3]][found[2] != '1']}"


@_rule(r"([0-9]{1,3}) ([1-9])/([2-9])")
def _mixed_fraction(found: _Found) -> str:
    fraction = numbers.fraction(int(found[2]), int(found[3]))[0].replace("one half", "a half")
    return f"{_quantity(found[1])} and {fraction}"


@_rule(rf"(#|No\. ?)?(-?)({_FIGURES})")
def _number(found: _Found) -> str:
    figures, after = found[3], _after(found)
    start = "number " if found[1] else "minus " if found[2] and not re.search(r"\w$", _before(found)) else ""
    if not figures.isdigit() or found[2] or (figures[0] != "0" and _COUNTED.match(after) and not found[1]):
        return start + _quantity(figures)
    if figures[0] == "0" or (len(figures) > 2 and (found[1] or _BEFORE_CODE.search(_before(found)))):
        return start + _digits(figures)
    if len(figures) in (3, 4) and re.match(rf"(?: [A-Z0-9][\w.']*){{1,4}} {_STREET}", after):
        return next(
            form for form in numbers.number(figures) if "hundred " not in form and "thousand " not in form
        )
    if len(figures) > 4 and not figures.endswith("000"):
        return _digits(figures)
    return start + (numbers.number(figures)[0] if 1900 <= int(figures[:5]) < 2100 else _quantity(figures))


@_rule(r"(?=[A-Z-]*[0-9])(?=[0-9-]*[A-Z])[A-Z0-9][A-Z0-9-]{3,}[A-Z0-9]")
def _code(found: _Found) -> str | None:
    if re.fullmatch("[0-9]+(?:ST|ND|RD|TH)|[A-Z]{5,}-?[0-9]{1,2}", found[0]):
        return None
    parts = re.findall("[0-9]+|[A-Z]", found[0])
    return f" {PAUSE} ".join(_digits(part) if part.isdigit() else spelled(part) for part in parts)


@_rule(r"(St|Dr)\.?")
def _title_or_street(found: _Found) -> str:
    is_title = re.match(" [A-Z]", _after(found)) and not _IN_ADDRESS.search(_before(found))
    return {"St": ("street", "saint"), "Dr": ("drive", "doctor")}[found[1]][bool(is_title)]


@_rule(r"([NS][EW]?|[EW])\.?")
def _direction(found: _Found) -> str | None:
    before = _before(found)
    is_before_street = re.search("[0-9] $", before) and re.match(
        rf"(?: [\w.']+){{1,3}} {_STREET}", _after(found)
    )
    return DIRECTIONS[found[1]] if is_before_street or re.search(rf"{_STREET}\.? $", before) else None


@_rule("|".join(STATES))
def _state(found: _Found) -> str | None:
    after = _after(found)
    follows_town = (
        re.search("[A-Z][a-z]+, $", _before(found)) and found[0] != "OK" and not after[1:2].isupper()
    )
    is_before_zip = re.match(r" [0-9]{5}\b", after) and re.search(r"(?:^|[A-Z][a-z]+,? )$", _before(found))
    return STATES[found[0]] if follows_town or is_before_zip else None
