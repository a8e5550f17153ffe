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
from hearline.grammar.builtins.numerals import digit_string
from hearline.grammar.builtins.parameters import UNBOUNDED, Lengths, Parameters, allows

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

# One, two and three characters at a breath.
_UNITS = ((1, "$one", 1), (2, "$two", UNUSUAL), (3, "$three", RARE))
_DIGIT_RULES = NUMBER_RULES | {
    "one": "$digit",
    "two": one_of("double $digit", (0.5, "$from10to99")),
    "three": "triple $digit",
}
_ALPHANUM_RULES = _DIGIT_RULES | {
    "letter": any_of(ascii_lowercase),
    "nato": any_of(_NATO.split()),
    "keyword": f"$nato | {any_of(_KEYWORDS.split())}",
    "one": one_of("$digit", f"$letter {maybe('as in $keyword')}", (UNUSUAL, "($nato | zed)")),
    "two": one_of(f"double ($digit | {' | '.join(ascii_lowercase.replace('u', ''))})", "$from10to99"),
}


def counted(
    lengths: Lengths, usual: Lengths = (), breaks: Mapping[int, str] | None = None, *, hundreds: bool = True
) -> dict[str, str]:
    """Rules `$afterN` for what may follow N characters, so that `double five` counts as two.

    Lengths outside `usual`, if it is given, are less likely. `breaks` has a word that may be said after
    so many characters. With `hundreds`, a string may end in `hundred` or `thousand`.
    """
    last = max(lengths)
    looping = last == UNBOUNDED
    if looping:
        last = max((min(lengths), *usual)) + bool(usual)
    rules = {}
    for said in range(last + 1):
        more: list[str | tuple[float, str]] = [
            (weight, f"{unit} $after{min(said + size, last)}")
            for size, unit, weight in _UNITS
            if said < last and (looping or said + size <= last)
        ]
        ends = [
            (weight * (1 if not usual or said + size in usual else UNUSUAL), word)
            for size, word, weight in ((0, "$NULL", 1), (2, "hundred", UNUSUAL), (3, "thousand", UNUSUAL))
            if said and (hundreds or not size) and min(said + size, UNBOUNDED) in lengths
        ]
        if breaks and said in breaks and more:
            more = [f"{maybe(breaks[said], LESS_USUAL)} {one_of(*more)}"]
        rules[f"after{said}"] = one_of(*more, *ends)
    if looping:
        any_unit = one_of(*((weight, unit) for _, unit, weight in _UNITS))
        rules[f"after{last}"] = f"{any_unit}<0-> " + rules[f"after{last}"]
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
        # The grammar also counts `twenty one` as 20 and 1. That reading is never meant.
        digits = "".join(words) if parameters.dtmf else digit_string(words)
        return digits if allows(lengths, digits) and is_valid(digits) else None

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

    def meaning(words: Sequence[str]) -> str | None:
        mark = next((at for at, word in enumerate(words) if word in ("*", "extension")), len(words))
        read = "".join if parameters.dtmf else digit_string
        number, extension = read(words[:mark]), read(words[mark + 1 :])
        return number + "x" * bool(extension) + extension if allows(lengths, number) else None

    if parameters.dtmf:
        return Definition(f'{keys(lengths)} ["*" $key<1-{_EXTENSION_LENGTH}>]', KEY_RULES, meaning)
    rules = _DIGIT_RULES | counted(lengths, usual=() if given else (7, 10, 11))
    toll_free = [
        (LESS_USUAL, f"{start} (eight | nine) hundred $after{said}")
        for start, said in (("", 3), ("one", 4))
        if f"after{said}" in rules and said + 7 in lengths
    ]
    rules["extension"] = (
        f"extension {one_of('$one', (LESS_USUAL, '$two'))}<1-> {maybe('(hundred | thousand)')}"
    )
    number = f"{maybe('area code')} {one_of('$after0', *toll_free)} {maybe('$extension', LESS_USUAL)}"
    return Definition(politely(number, "[my | the] [phone] number is"), rules, meaning)


def alphanum(parameters: Parameters) -> Definition:
    lengths = parameters.lengths() or _ANY_LENGTH
    if parameters.dtmf:
        return digit_grammar(parameters, lengths)

    def meaning(words: Sequence[str]) -> str | None:
        text = _characters(words)
        return text if allows(lengths, text) else None

    # No "uh" or "that's": they sound like letters.
    root = " ".join((maybe("um", RARE), maybe("(it's | it is)", RARE), "$after0", maybe("please", RARE)))
    return Definition(root, _ALPHANUM_RULES | counted(lengths, hundreds=False), meaning)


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
