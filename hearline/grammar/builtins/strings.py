"""Strings of digits or letters: digits, zipcode, phone and alphanum."""

from collections.abc import Callable, Mapping, Sequence
from string import ascii_lowercase

from hearline.grammar.builtins.notation import (
    KEY_RULES,
    LESS_USUAL,
    NUMBER_RULES,
    RARE,
    UNUSUAL,
    Definition,
    any_of,
    maybe,
    one_of,
    politely,
)
from hearline.grammar.builtins.numerals import digit_string, spoken_integer
from hearline.grammar.builtins.parameters import UNBOUNDED, Lengths, Parameters

_ANY_LENGTH = range(1, UNBOUNDED + 1)
_EXTENSION_LENGTH = 6
_NATO = (
    "alpha bravo charlie delta echo foxtrot golf hotel india juliet kilo lima mike november oscar papa "
    "quebec romeo sierra tango uniform victor whiskey x-ray yankee zulu"
)
_KEYWORDS = (
    "apple adam boy cat david dog edward frank george henry igloo john king larry mary nancy ocean paul "
    "peter queen robert sam tom umbrella william yellow zebra"
)

_DIGIT_RULES = NUMBER_RULES | {
    "single": one_of("zero", (LESS_USUAL, "oh")),
    "twofold": one_of("double $digit", (0.5, "$teen")),
    "uncounted": one_of(
        "($nonzero | $single)", (UNUSUAL, "$twofold"), (UNUSUAL / 2, "$tens"), (RARE, "triple $digit")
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
    "twofold": one_of(f"double ($digit | {' | '.join(ascii_lowercase.replace('u', ''))})", (0.5, "$teen")),
}


def counted(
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
                (2, UNUSUAL, f"$twofold $after{two}"),
                (2, UNUSUAL / 2, f"$tens ($nonzero $after{two} | $rest{two})"),
                (3, RARE, f"triple $digit $after{three}"),
            )
            if size <= room
        ]
        nonzero = [f"$nonzero $after{one}"] if room else []
        if room and breaks and said in breaks:
            more.append((LESS_USUAL, f"{breaks[said]} {one_of(*nonzero, *more)}"))
        ends = [
            (weight * (1 if not usual or said + size in usual else UNUSUAL), word)
            for size, word, weight in ((0, "$NULL", 1), (2, "hundred", UNUSUAL), (3, "thousand", UNUSUAL))
            if said and (hundreds or not size) and min(said + size, UNBOUNDED) in lengths
        ]
        rules[f"rest{said}"] = one_of(*more, *ends)
        rules[f"after{said}"] = any_of([*nonzero, f"$rest{said}"])
    if looping:  # Nothing is left to count, and a plain repeat makes a smaller graph than recursion.
        rules[f"after{last}"] = f"$uncounted<0-> {one_of(*ends)}"
    return rules


def keys(lengths: Lengths) -> str:
    least, most = min(lengths), max(lengths)
    if len(lengths) == most - least + 1:
        return f"$key<{least}-{'' if most == UNBOUNDED else most}>"
    return any_of(f"$key<{length}>" for length in sorted(lengths))


def digit_grammar(
    parameters: Parameters,
    lengths: Lengths,
    is_valid: Callable[[str], bool] = bool,
    usual: Lengths = (),
    breaks: Mapping[int, str] | None = None,
    opening: str = "[my | the] number is",
) -> Definition:
    def meaning(words: Sequence[str]) -> str | None:
        digits = "".join(words) if parameters.dtmf else digit_string(words)
        return digits if is_valid(digits) else None

    if parameters.dtmf:
        return Definition(keys(lengths), KEY_RULES, meaning)
    return Definition(politely("$after0", opening), _DIGIT_RULES | counted(lengths, usual, breaks), meaning)


def digits(parameters: Parameters) -> Definition:
    return digit_grammar(parameters, parameters.lengths() or _ANY_LENGTH)


def zipcode(parameters: Parameters) -> Definition:
    lengths = parameters.lengths(shortest=5) or (5, 9)
    return digit_grammar(parameters, lengths, breaks={5: "dash"}, opening="[my | the] zip [code] is")


def phone(parameters: Parameters) -> Definition:
    given = parameters.lengths(shortest=3)
    lengths = given or range(3, 16)

    if parameters.dtmf:
        return Definition(f'{keys(lengths)} ["*" $key<1-{_EXTENSION_LENGTH}>]', KEY_RULES, _keyed_phone)
    rules = _DIGIT_RULES | counted(lengths, usual=() if given else (7, 10, 11))
    toll_free = [
        (LESS_USUAL, f"{start} (eight | nine) hundred $after{said}")
        for start, said in (("", 3), ("one", 4))
        if f"after{said}" in rules and said + 7 in lengths
    ]
    number = f"{maybe('area code')} {one_of('$after0', *toll_free)} {maybe('$extension', LESS_USUAL)}"
    return Definition(politely(number, "[my | the] [phone] number is"), rules, _spoken_phone)


def _keyed_phone(pressed: Sequence[str]) -> str:
    return "".join(pressed).replace("*", "x")


def _spoken_phone(words: Sequence[str]) -> str:
    if "extension" not in words:
        return digit_string(words)
    mark = words.index("extension")
    read = spoken_integer if "hundred" in words[mark:-1] else digit_string
    return f"{digit_string(words[:mark])}x{read(words[mark:])}"


def alphanum(parameters: Parameters) -> Definition:
    lengths = parameters.lengths() or _ANY_LENGTH
    if parameters.dtmf:
        return digit_grammar(parameters, lengths)
    # No "uh" or "that's": they sound like letters.
    root = " ".join((maybe("um", RARE), maybe("(it's | it is)", RARE), "$after0", maybe("please", RARE)))
    return Definition(root, _ALPHANUM_RULES | counted(lengths, hundreds=False), _characters)


def _characters(words: Sequence[str]) -> str:
    spelling = {*ascii_lowercase, "zed", *_NATO.split(), *_KEYWORDS.split()}
    text = ""
    start = 0
    for at, word in enumerate(words):
        if word in spelling:
            between = words[start:at]
            # In "b as in boy" the keyword is the surer of the two, so it replaces the letter.
            text = text[:-1] if "as" in between else text + digit_string(between)
            text += word[0] * (2 if at and words[at - 1] == "double" else 1)
            start = at + 1
    return text + digit_string(words[start:])
