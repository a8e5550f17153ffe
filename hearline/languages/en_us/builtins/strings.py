"""Strings of digits or letters: digits, zip codes, card and phone numbers, and spelling."""

from collections.abc import Mapping, Sequence
from itertools import chain, groupby
from string import ascii_lowercase

from hearline.languages.en_us.builtins.shared import CLOSING, NUMBER_RULES, named, politely
from hearline.languages.en_us.numerals import VALUES, digit_string, spoken_integer
from hearline.languages.phrasing import (
    LESS_USUAL,
    RARE,
    UNBOUNDED,
    UNUSUAL,
    VERY_RARE,
    Lengths,
    Phrasing,
    any_of,
    maybe,
    one_of,
)

# Against a plain digit. "Oh" is the vowel of "four" and the end of "zero", and "thirty" is near "three".
_OH, _DOUBLE, _TRIPLE, _PAIR, _HUNDRED = RARE, RARE / 4, VERY_RARE, VERY_RARE / 10, VERY_RARE
_NUMBER_IS = named(
    "[account | card | customer | member | order | policy | reference | confirmation | ticket] number"
    " | pin [number | code] | code | i d [number]"
)
_CODE = "[account | confirmation | order | policy | reference | serial] (number | code) | [last] name"
_NATO = (
    "alpha bravo charlie delta echo foxtrot golf hotel india juliet kilo lima mike november oscar papa "
    "quebec romeo sierra tango uniform victor whiskey x-ray yankee zulu"
)
_KEYWORDS = (
    "apple adam boy cat david dog edward frank george henry igloo john king larry mary nancy ocean paul "
    "peter queen robert sam tom umbrella william yellow zebra"
)
_SPELLING = frozenset({*ascii_lowercase, "zed", *_NATO.split(), *_KEYWORDS.split()})

_DIGIT_RULES = NUMBER_RULES | {
    "single": one_of("zero", (_OH, "oh")),
    "twofold": one_of("double $digit", (_PAIR / _DOUBLE, "$teen")),
    "uncounted": one_of(
        "($nonzero | $single)", (_DOUBLE, "$twofold"), (_PAIR, "$tens"), (_TRIPLE, "triple $digit")
    ),
    "extension_part": one_of("$digit", (LESS_USUAL, "(double $digit | $from10to99)")),
    "extension": "extension "
    + one_of(
        f"$extension_part<1-> {maybe('(hundred | thousand)')}",
        (UNUSUAL, "$nonzero hundred [and] $from1to99"),
    ),
}
_ALPHANUM_RULES = _DIGIT_RULES | {
    "letter": any_of(ascii_lowercase),
    "nato": any_of(_NATO.split()),
    "keyword": f"$nato | {any_of(_KEYWORDS.split())}",
    "single": one_of(
        "zero", (LESS_USUAL, "oh"), f"$letter {maybe('as in $keyword')}", (UNUSUAL, "($nato | zed)")
    ),
    # "Double u" is a letter's name.
    "twofold": one_of(
        f"double ($digit | {' | '.join(ascii_lowercase.replace('u', ''))})", (_PAIR / _DOUBLE, "$teen")
    ),
}


def _counted(
    lengths: Lengths, usual: Lengths = (), breaks: Mapping[int, str] | None = None, *, hundreds: bool = True
) -> dict[str, str]:
    """Rules `$afterN` for what may follow N characters, so that `double five` counts as two.

    `$restN` is the same but cannot start with one to nine, since `twenty one` is never 20 and 1. That also
    keeps the graph deterministic, and so small.

    Lengths outside `usual`, if it is given, are less likely. `breaks` has a word that may be said after
    so many characters. With `hundreds`, a string may end in `hundred` or `thousand`.
    """
    looping = UNBOUNDED in lengths
    last = min(lengths) if looping else max(lengths)
    rules = {}
    for said in range(last + 1):
        one, two, three = (min(said + size, last) for size in (1, 2, 3))
        room = UNBOUNDED if looping else last - said
        more = [
            (weight, expansion)
            for size, weight, expansion in (
                (1, 1, f"$single $after{one}"),
                (2, _DOUBLE, f"$twofold $after{two}"),
                (2, _PAIR, f"$tens ($nonzero $after{two} | $rest{two})"),
                (3, _TRIPLE, f"triple $digit $after{three}"),
            )
            if size <= room
        ]
        nonzero = [f"$nonzero $after{one}"] if room else []
        if room and breaks and said in breaks:
            more.append((LESS_USUAL, f"{breaks[said]} {one_of(*nonzero, *more)}"))
        ends = [
            (weight * (1 if not usual or said + size in usual else UNUSUAL), word)
            for size, word, weight in ((0, "$NULL", 1), (2, "hundred", _HUNDRED), (3, "thousand", _HUNDRED))
            if said and (hundreds or not size) and min(said + size, UNBOUNDED) in lengths
        ]
        rules[f"rest{said}"] = one_of(*more, *ends)
        rules[f"after{said}"] = any_of([*nonzero, f"$rest{said}"])
    if looping:  # Nothing is left to count, and a plain repeat makes a smaller graph than recursion.
        rules[f"after{last}"] = f"$uncounted<0-> {one_of(*ends)}"
    return rules


def digits(
    lengths: Lengths, usual: Lengths = (), breaks: Mapping[int, str] | None = None, opening: str = _NUMBER_IS
) -> Phrasing[str]:
    return Phrasing(
        politely("$after0", opening), _DIGIT_RULES | _counted(lengths, usual, breaks), digit_string
    )


def zipcode(lengths: Lengths) -> Phrasing[str]:
    return digits(lengths, breaks={5: "dash"}, opening=named("zip [code] | postal code"))


def card_number(lengths: Lengths, usual: Lengths) -> Phrasing[str]:
    return digits(lengths, usual, opening=named("[[credit | debit] card] number"))


def phone(lengths: Lengths, are_given: bool) -> Phrasing[str]:
    rules = _DIGIT_RULES | _counted(lengths, usual=() if are_given else (7, 10, 11))
    toll_free = [
        (LESS_USUAL, f"{start} (eight | nine) hundred $after{said}")
        for start, said in (("", 3), ("one", 4))
        if f"after{said}" in rules and said + 7 in lengths
    ]
    number = f"{maybe('area code')} {one_of('$after0', *toll_free)} {maybe('$extension', LESS_USUAL)}"
    return Phrasing(
        politely(number, named("[phone | telephone | cell [phone] | mobile | home] number")),
        rules,
        _spoken_phone,
    )


def _spoken_phone(words: Sequence[str]) -> str:
    if "extension" not in words:
        return digit_string(words)
    mark = words.index("extension")
    read = spoken_integer if "hundred" in words[mark:-1] else digit_string
    return f"{digit_string(words[:mark])}x{read(words[mark:])}"


def alphanum(lengths: Lengths) -> Phrasing[str]:
    # Fewer short words than elsewhere: they sound like letters.
    opening = one_of("$NULL", (VERY_RARE, "it's"), (RARE, f"(it is | {named(_CODE)})"))
    root = f"{maybe('um', VERY_RARE)} {opening} $after0 {CLOSING}"
    return Phrasing(root, _ALPHANUM_RULES | _counted(lengths, hundreds=False), _characters)


def _with_zeros(words: Sequence[str]) -> list[str]:
    """The letter O and "oh" are one sound. Beside a digit, and beside no letter, it is a zero."""
    runs = [list(run) for _, run in groupby(words, ("o", "oh").__contains__)]
    for at, run in enumerate(runs):
        beside = {*(runs[at - 1][-1:] if at else ()), *(runs[at + 1][:1] if runs[at + 1 :] else ())}
        if run[0] in ("o", "oh") and not beside.isdisjoint(VALUES) and beside.isdisjoint(_SPELLING | {"as"}):
            run[:] = ["oh"] * len(run)
    return list(chain.from_iterable(runs))


def _characters(words: Sequence[str]) -> str:
    words, text, start = _with_zeros(words), "", 0
    for at, word in enumerate(words):
        if word in _SPELLING:
            between = words[start:at]
            # In "b as in boy" the keyword is the surer of the two, so it replaces the letter.
            text = text[:-1] if "as" in between else text + digit_string(between)
            text += word[0] * (2 if at and words[at - 1] == "double" else 1)
            start = at + 1
    return text + digit_string(words[start:])
