"""The ways to say a grammar's token where the comma is decimal and the day comes first: `3,50 €`, `1er`."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hearline.languages.language import Known
from hearline.languages.shared.forms import ROMAN, Forms, combined
from hearline.languages.shared.numerals import Numerals

_LONGEST_CARDINAL = 12
_LONGEST_ACRONYM = 5
_PLAIN = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc\u00b4`", "'")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u00ad\u200b\u200c\u200d\u2060\ufeff\u2122\u00ae\u00a9", "")
    # Else NFKC would make letters of them, and `nº` would be `no`.
    | {"º": "°", "№": "n°", "½": " 1/2", "¼": " 1/4", "¾": " 3/4"}
)
_LETTER = r"(?:[^\W\d_]|\u0301)"
_GROUPED = r"[1-9][0-9]{0,2}(?:(?:[ ][0-9]{3})++|(?:\.[0-9]{3})++|(?:,[0-9]{3}){2,}+|,[0-9]{3}(?=\.[0-9]))"
_FIGURES = rf"(?:{_GROUPED}(?![0-9])|[0-9]++)(?:[.,][0-9]++)?"
_THOUSANDS = "[1-9][0-9]{0,2},[0-9]{3}"
# The first pattern that fits wins. What fits none is silent.
_PART = rf"""(?x)
    (?P<date>(?P<day>0?[1-9]|[12][0-9]|3[01])[/.](?P<month>0?[1-9]|1[0-2])[/.]
        (?P<year>(?:[0-9][0-9]){{1,2}})(?![0-9]|\.[0-9]))
    |(?P<time>(?P<hour>[01]?[0-9]|2[0-3])(?::|[ ]?h[ ]?)(?P<minute>[0-5][0-9])(?![0-9]))
    |(?P<groups>[0-9]++(?:(?:-[0-9]++)++|(?:\.[0-9]{{2}}){{2,}}+(?![0-9])))
    |(?P<fraction>(?:1/[24]|3/4)(?![0-9/]))
    |(?P<price>(?P<sign>[$€£₽])[ ]?(?P<amount>{_FIGURES}))
    |(?P<number>(?P<figures>{_FIGURES})
        (?:(?P<suffix>\.?°C?|(?:-|\.(?=[ae]))?{_LETTER}++)|[ ]?(?P<unit>[$€£₽%]|°C?|{_LETTER}++(?!['-])))?\.?)
    |(?P<minus>(?<![^ ])-(?=[0-9]))
    |(?P<numbered>(?:[nN]\.?°|\#)(?=[ ]?[0-9])|[nN]\.?°)
    |(?P<initials>(?:{_LETTER}\.)+{_LETTER}(?!{_LETTER})\.?)
    |(?P<word>{_LETTER}++(?:['-]{_LETTER}++)*+'?(?:\.(?![a-z])|/)?)
    |(?P<dot>(?<=\w)\.(?=[a-z]))
    |(?P<symbol>[#*&+@%=$€£₽])"""


@dataclass(frozen=True)
class SpokenForms:
    numerals: Numerals
    ordinals: Callable[[int, str], Forms]
    """Of a number with a suffix such as `er` or `°`; none if it is no ordinal's. Empty for a Roman one."""
    quantity: Callable[[int, Forms], Forms]
    """A number with a unit, which is one of the entries of `units`."""
    clock_time: Callable[[int, int], Forms]
    calendar_date: Callable[[int, int, int], Forms]
    """Takes the day, the month and the year."""
    points: Mapping[str, Forms]
    """For the comma and the period."""
    symbols: Mapping[str, Forms]
    """With `-` for minus, `n°` for number, and `1/2`, `1/4` and `3/4`."""
    units: Mapping[str, Forms]
    """What may follow a number, with the singular first and a plural second."""
    cents: Mapping[str, Forms]
    """The hundredth of the units of money, which have spaces between them."""
    abbreviations: Mapping[str, Forms]
    """One that is listed with a period or a slash needs it."""
    letters: Mapping[str, Sequence[str]]
    one_letter_words: str
    vowels: str

    def __call__(self, token: str, known: Known) -> list[tuple[str, ...]]:
        """At most MAX_FORMS ways to say a token, the likeliest first; none for pure punctuation."""
        text = unicodedata.normalize("NFKC", token.translate(_PLAIN))
        return combined([forms for part in re.finditer(_PART, text) for forms in self._part(part, known)])

    def _part(self, part: re.Match[str], known: Known) -> list[Forms]:
        text = part[0]
        match part.lastgroup:
            case "date":
                return [self.calendar_date(int(part["day"]), int(part["month"]), int(part["year"]))]
            case "time":
                return [self.clock_time(int(part["hour"]), int(part["minute"]))]
            case "groups":
                return [self._groups(re.split("[-.]", text))]
            case "dot":
                return [self.points["."][:1]]
            case "price":
                return self._with_unit(part["amount"], part["sign"], known)
            case "number":
                suffix, figures = (part["suffix"] or "").lower().lstrip("."), part["figures"]
                is_ordinal = suffix and figures.isdigit() and len(figures) <= 4 and int(figures)
                if is_ordinal and (forms := self.ordinals(int(figures), suffix)):
                    return [forms]
                unit = (part["suffix"] or part["unit"] or "").lstrip("-.")
                return self._with_unit(figures, unit + "." * text.endswith("."), known)
            case "minus" | "symbol" | "fraction":
                return [self.symbols.get(text) or self.units.get(text, [""])[:2]]
            case "numbered":
                return [self.symbols["n°"]]
            case "initials":
                return [self.abbreviations.get(text.lower().rstrip(".") + ".", []) + self._spelled(text)]
        return self._word(text, known)

    def _cardinals(self, digits: str) -> Forms:
        if len(digits) > _LONGEST_CARDINAL:
            return [self._in_groups(digits, 1)]
        return list(self.numerals.usual([int(digits)]))

    def _in_groups(self, digits: str, size: int) -> str:
        """Any shorter group comes first, and zeros that begin a group are said."""
        spell, words = self.numerals.counting[0], []
        for end in range(len(digits) % size or size, len(digits) + 1, size):
            group = digits[max(end - size, 0) : end]
            rest = group.lstrip("0")
            words += [spell(0)] * (len(group) - len(rest)) + ([spell(int(rest))] if rest else [])
        return " ".join(words)

    def _groups(self, groups: list[str]) -> Forms:
        """Callers read all of a phone number in one way, but for a round group such as 800."""
        return [
            " ".join(
                self._in_groups(group, 3 if re.fullmatch("[1-9]00", group) else size) for group in groups
            )
            for size in (3, 2, 1)
        ] + [" ".join(self._number(group)[0] for group in groups), self._in_groups("".join(groups), 1)]

    def _number(self, figures: str) -> Forms:
        """With nothing to say whether it is an amount or a code."""
        whole, point, decimals = _split(figures)
        if point:
            tails = dict.fromkeys(self._in_groups(decimals, size) for size in (min(len(decimals), 3), 1))
            heads = self._cardinals(whole)[:1]
            forms = [
                f"{head} {word} {tail}" for tail in tails for word in self.points[point] for head in heads
            ]
            # Mexico writes a thousand as 1,000.
            return forms + (
                self._cardinals(whole + decimals)[:1] if re.fullmatch(_THOUSANDS, figures) else []
            )
        if whole != figures:
            return self._cardinals(whole)
        code = [self._in_groups(whole, size) for size in (1, 2, 3)]
        if whole[0] == "0" or (len(whole) > 6 and not whole.endswith("000")):
            return code
        return self._cardinals(whole) + code[:2]

    def _with_unit(self, figures: str, written: str, known: Known) -> list[Forms]:
        key = written.lower().rstrip(".")
        if key not in self.units:
            return [self._number(figures), *(self._word(written, known) if key.strip("°") else [])]
        unit, (whole, point, decimals) = self.units[key], _split(figures)
        coin = next((names for units, names in self.cents.items() if key in units.split()), None)
        if coin and re.fullmatch(_THOUSANDS, figures):
            whole, point = whole + decimals, ""
        if len(whole) > _LONGEST_CARDINAL or (point and (not coin or len(decimals) != 2)):
            return [self._number(figures), unit[1:2]]
        forms = self.quantity(int(whole), unit)
        if coin and point and int(decimals):
            cents, bare = self.quantity(int(decimals), coin)[0], self._cardinals(decimals)[0]
            forms = [f"{form} {change}" for change in (bare, cents) for form in forms]
            forms = (
                [cents] * (not int(whole)) + forms + [f"{form} {unit[1]}" for form in self._number(figures)]
            )
        # The B of `12 B` and the M of `3M` are letters.
        as_letter = combined([self._number(figures), self._spelled(key)]) if written.isupper() else []
        return [[*forms, *(" ".join(form) for form in as_letter[:1])]]

    def _spelled(self, letters: str) -> Forms:
        names = [self._names(letter) for letter in letters.lower() if letter.isalpha()]
        return [" ".join(form) for form in combined(names)[:3]]

    def _names(self, letter: str) -> Forms:
        plain = unicodedata.normalize("NFD", letter)[0]
        return list(self.letters.get(letter) or self.letters.get(plain) or [letter])

    def _word(self, written: str, known: Known) -> list[Forms]:
        word, has_period = written.rstrip("./"), written.endswith(".")
        lower = word.lower()
        if lower in self.abbreviations:
            return [self.abbreviations[lower] + (self._spelled(word) if word.isupper() else [])]
        if "-" in word and not (known(lower) and min(map(len, word.split("-"))) > 1):
            return [forms for piece in word.split("-") for forms in self._word(piece, known)]
        short = self.abbreviations.get(written.lower(), [])
        if len(word) == 1:
            is_word = lower in self.one_letter_words and not has_period
            return [short + [lower] * is_word + ([] if is_word and word == lower else self._spelled(word))]
        if short:
            return [[*short, lower]]
        roman = re.fullmatch("([IVX]{2,})([a-zè]+)", word)
        if roman and roman[1] in ROMAN and (forms := self.ordinals(ROMAN[roman[1]], roman[2])):
            return [forms]
        if word in ROMAN:
            return [
                self._cardinals(str(ROMAN[word]))[:1] + self.ordinals(ROMAN[word], "") + self._spelled(word)
            ]
        if word.isalpha() and set(self.vowels).isdisjoint(lower) and set(lower) <= self.letters.keys():
            return [self._spelled(word)]
        if word.isalpha() and word.isupper() and len(word) <= _LONGEST_ACRONYM:
            return [[lower, *self._spelled(word)[:1]]]
        return [[lower]]


def _split(figures: str) -> tuple[str, str, str]:
    """The whole part without the marks between its thousands, the decimal mark, and the decimals."""
    parts = re.fullmatch(rf"({_GROUPED}(?![0-9])|[0-9]+)([.,]?)([0-9]*)", figures)
    assert parts
    return re.sub("[^0-9]", "", parts[1]), parts[2], parts[3]
