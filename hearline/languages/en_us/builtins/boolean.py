"""Yes or no."""

from collections.abc import Sequence

from hearline.languages.phrasing import LESS_USUAL, RARE, UNUSUAL, VERY_RARE, Phrasing, maybe, one_of

_NEGATIVE = frozenset({
    "no", "nope", "nah", "not", "negative", "wrong", "incorrect", "false", "isn't", "don't", "didn't",
    "uh-uh",
})  # fmt: skip
_CORRECTIONS = ("wait", "sorry", "actually", "mean")
_THAT_IS = "(that's | that is | it's | it is)"
_RULES = {
    "thanks": "thanks | thank you | sir | ma'am",
    "yes": one_of("yes", (0.5, "yeah"), (LESS_USUAL, "yep"), (UNUSUAL, "yup")),
    "agreement": one_of(
        "(correct | sure | okay | right)",
        f"{_THAT_IS} (right | correct | fine | true)",
        (LESS_USUAL, "(absolutely | definitely | certainly | exactly | affirmative | of course)"),
        (RARE, "true"),  # It is too like "two".
        (LESS_USUAL, "(ok | alright | all right | it is | that's it)"),
        (UNUSUAL, "(uh-huh | you bet | sure thing | sounds good | go ahead | please do)"),
        (UNUSUAL, "i (do | am | did | have | would | think so)"),
    ),
    "no": one_of("no", (LESS_USUAL, "nope"), (UNUSUAL, "nah")),
    "denial": one_of(
        "(wrong | incorrect | negative | false)",
        f"{_THAT_IS} (wrong | incorrect | not [right | correct | it])",
        (UNUSUAL, "(not (really | at all | now | right now | yet) | no way | uh-uh | it isn't)"),
        (LESS_USUAL, "(absolutely | definitely | certainly | of course) not"),
        (UNUSUAL, "(i (don't [think so] | do not | didn't | am not) | i'm not)"),
    ),
}


def phrasing() -> Phrasing[bool]:
    # So rare that an answer does not wait for them.
    more, thanks = UNUSUAL / 50, UNUSUAL / 10
    answer = one_of(
        f"$yes {maybe('($yes | $agreement)', more)} {maybe('(please | $thanks)', thanks)}",
        (UNUSUAL, f"$agreement {maybe('(please | $thanks)', thanks)}"),
        f"$no {maybe('($no | $denial)', more)} {maybe('$thanks', thanks)}",
        (UNUSUAL, "$denial"),
    )
    corrected = "($yes | $no) (wait | sorry | actually | [no | wait | sorry] i mean | no wait)"
    start = one_of("$NULL", (VERY_RARE, "(um | uh | oh | well)"), (more, corrected))
    return Phrasing(f"{start} {answer}", _RULES, _is_yes)


def _is_yes(words: Sequence[str]) -> bool:
    corrected = max((at for at, word in enumerate(words) if word in _CORRECTIONS), default=0)
    return _NEGATIVE.isdisjoint(words[corrected:])
