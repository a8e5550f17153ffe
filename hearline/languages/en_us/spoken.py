"""The ways to say a grammar's token, as plain words: `Dr.`, `AT&T`, `401k`, `$5.50`."""

import re
import unicodedata

from hearline.languages.en_us import spoken_numbers as numbers
from hearline.languages.en_us.spoken_words import ABBREVIATIONS, spelled, word_parts
from hearline.languages.language import Known
from hearline.languages.shared.forms import Forms, combined

# What Unicode's decompositions leave alone.
_PLAIN = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bb\u02bc\u00b4`", "'")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u00ad\u200b\u200c\u200d\ufeff\u2122\u00ae\u00a9", "")
    | dict(zip("øØłŁđĐðÐħĦ\u0131", "oOlLdDdDhHi", strict=True))
    | {"ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", "Œ": "Oe", "þ": "th", "Þ": "Th"}
    | {"½": " 1/2", "¼": " 1/4", "¾": " 3/4"}
)
_SYMBOLS = {
    "#": ["pound", "hash", "pound sign", "pound key"],
    "*": ["star", "asterisk", "star key"],
    "&": ["and"],
    "+": ["plus"],
    "@": ["at"],
    "%": ["percent"],
    "=": ["equals"],
    "°": ["degrees"],
    "$": ["dollar", "dollars"],
    "€": ["euro", "euros"],
    "£": ["pound", "pounds"],
    "¢": ["cents"],
}
_FIGURES = r"(?:[0-9]{1,3}(?:,[0-9]{3})++(?![0-9])|[0-9]++)(?:\.[0-9]++)?|(?<![A-Za-z0-9.])\.[0-9]++"
_WORD_END = r"(?![A-Za-z])"
# The first pattern that fits wins. What fits none is silent. Compiled when used, to keep start-up short.
_PART = rf"""(?x)
    (?P<money>(?P<sign>[$€£])(?P<amount>{_FIGURES})
        (?:[ ]?(?P<magnitude>(?i:thousand|[mb]illion|(?<![ ])[kmb])){_WORD_END})?)
    |(?P<time>(?P<hour>[01]?[0-9]|2[0-3]):(?P<minute>[0-5][0-9])(?![0-9]))
    |(?P<date>(?P<month>0?[1-9]|1[0-2])/(?P<day>0?[1-9]|[12][0-9]|3[01])/(?P<year>(?:[0-9][0-9]){{1,2}})(?![0-9]))
    |(?P<fraction>(?:(?P<mixed>(?<=[0-9])[ ])[ ]?)?(?P<above>[0-9]{{1,2}})/(?P<below>[0-9]{{1,2}})(?![0-9/]))
    |(?P<ordinal>[0-9]{{1,15}})(?i:st|nd|rd|th){_WORD_END}
    |(?P<plural>[0-9]{{0,3}}0)'?s{_WORD_END}
    |(?P<groups>[0-9]++(?:(?:-[0-9]++)++|(?:\.[0-9]++){{2,}}+)(?![:/A-Za-z]))
    |(?P<percent>{_FIGURES})(?=[ ]?%)
    |(?P<number>{_FIGURES})
    |(?P<minus>(?<![^ ])-(?=[0-9$.]))
    |(?P<numbered>(?:\#|(?i:no)\.)(?=[ ]?[0-9]))
    |(?P<sharp>(?<=[A-Za-z])\#)
    |(?P<meridiem>(?<=[0-9])[ ]?(?i:[ap]\.?m){_WORD_END})
    |(?P<thousands>(?<=[0-9])(?<![0-9]0[1-9])[kK]{_WORD_END})
    |(?P<initials>(?:[A-Za-z]\.)+[A-Za-z]{_WORD_END}\.?|[A-Za-z]{{1,2}}&[A-Za-z]{{1,2}}(?![A-Za-z']))
    |(?P<code>(?<=[0-9])[A-Za-z](?![A-Za-z'])|[A-Za-z](?=[0-9]))
    |(?P<compound>(?<!-)[A-Za-z]++(?:-[A-Za-z']++)++(?![.0-9]))
    |(?P<word>[A-Za-z][A-Za-z']*+)(?P<period>\.(?![a-z]))?
    |(?P<dot>\.(?=[a-z])(?<!\.\.))
    |(?P<slash>(?<=\w)/(?=\w))
    |(?P<symbol>[{re.escape("".join(_SYMBOLS))}])
    |(?P<foreign>[^\W_\x00-\x7f]++)"""
_FIXED = {
    "minus": ["minus", "negative"],
    "numbered": ["number", "pound"],
    "sharp": ["sharp"],
    "thousands": ["k.", "thousand"],
    "dot": ["dot"],
    "slash": ["", "slash"],
}


def spoken_forms(token: str, known: Known) -> list[tuple[str, ...]]:
    """At most MAX_FORMS ways to say a token, the likeliest first; none for pure punctuation.

    `known` says whether the dictionary has a lower-case word. A letter's name is the word `a.`.
    Words in another script come back as they are.
    """
    if token.isascii() and token.isalpha() and (token[1:].islower() or (len(token) > 4 and token.isupper())):
        lower = token.lower()
        if lower not in ABBREVIATIONS and known(lower):
            return [(lower,)]
    parts = [forms for part in re.finditer(_PART, _plain(token)) for forms in _part_forms(part, known)]
    return combined(parts)


def _plain(token: str) -> str:
    if token.isascii() and "`" not in token:
        return token
    decomposed = unicodedata.normalize("NFKD", token.translate(_PLAIN)).translate(_PLAIN)
    return "".join(each for each in decomposed if not unicodedata.combining(each))


def _part_forms(part: re.Match[str], known: Known) -> list[Forms]:
    kind, text = part.lastgroup, part[0]
    match kind:
        case "word" | "period":
            return word_parts(part["word"], known, period=kind == "period")
        case "compound":
            return _compound(text, known)
        case "initials" | "meridiem" | "code":
            return [[" and ".join(spelled(letters) for letters in text.split("&"))]]
        case "symbol":
            return [_SYMBOLS[text]]
        case "foreign":
            return [[text.lower()]]
        case "groups":
            return numbers.number_groups(text)
        case str() if kind in _FIXED:
            return [_FIXED[kind]]
    return [_number_forms(part)]


def _number_forms(part: re.Match[str]) -> Forms:
    match part.lastgroup:
        case "money":
            return numbers.money(part["sign"], part["amount"], (part["magnitude"] or "").lower())
        case "time":
            return numbers.clock_time(int(part["hour"]), int(part["minute"]))
        case "date":
            return numbers.calendar_date(int(part["month"]), int(part["day"]), part["year"])
        case "fraction":
            forms = numbers.fraction(int(part["above"]), int(part["below"]))
            return [f"and {form}" for form in forms[:2]] + forms if part["mixed"] else forms
        case "ordinal":
            return numbers.ordinals(part["ordinal"])
        case "plural":
            return numbers.plurals(part["plural"])
        case "percent":
            return numbers.quantity(part[0])
    return numbers.number(part[0])


def _compound(text: str, known: Known) -> list[Forms]:
    """`uh-huh` and `re-order` are not said as their halves are."""
    lower = text.lower()
    if known(lower):
        return [[lower]]
    if re.fullmatch("(?:.-)+.", lower):
        return [[spelled(lower)]]
    parts = [forms for word in text.split("-") if word.strip("'") for forms in word_parts(word, known)]
    joined = lower.replace("-", "")
    if known(joined) and len(joined) > len(parts) + 2:
        return [[joined, *(" ".join(form) for form in combined(parts))]]
    return parts
