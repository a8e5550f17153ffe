"""Yes or no."""

from hearline.grammar.builtins.notation import (
    LESS_USUAL,
    RARE,
    UNUSUAL,
    Definition,
    any_of,
    maybe,
    one_of,
)
from hearline.grammar.builtins.parameters import Parameters

_NEGATIVE = frozenset(
    {
        "no",
        "nope",
        "nah",
        "not",
        "negative",
        "wrong",
        "incorrect",
        "false",
        "isn't",
        "don't",
        "didn't",
        "uh-uh",
    }
)
_THAT_IS = "(that's | that is | it's | it is)"
_RULES = {
    "thanks": "thanks | thank you | sir | ma'am",
    "yes": one_of("yes", (0.5, "yeah"), (LESS_USUAL, "(yep | yup)")),
    "agreement": one_of(
        "(correct | sure | okay | right)",
        f"{_THAT_IS} (right | correct | fine | true)",
        (LESS_USUAL, "(absolutely | definitely | certainly | exactly | affirmative | true | of course)"),
        (LESS_USUAL, "(ok | alright | all right | uh-huh | you bet | sure thing | sounds good | go ahead)"),
        (LESS_USUAL, "(it is | that's it | please do | i (do | am | did | have | would | think so))"),
    ),
    "no": one_of("no", (LESS_USUAL, "nope"), (UNUSUAL, "nah")),
    "denial": one_of(
        "(wrong | incorrect | negative | false)",
        f"{_THAT_IS} (wrong | incorrect | not [right | correct | it])",
        (LESS_USUAL, "(not (really | at all | now | right now | yet) | no way | uh-uh | it isn't)"),
        (LESS_USUAL, "(absolutely | definitely | certainly | of course) not"),
        (LESS_USUAL, "(i (don't [think so] | do not | didn't | am not) | i'm not)"),
    ),
}


def boolean(parameters: Parameters) -> Definition:
    yes = parameters.text("y", "[0-9*#A-Da-d]{1,8}", "one to eight keys") or "1"
    no = parameters.text("n", "[0-9*#A-Da-d]{1,8}", "one to eight keys") or "2"
    if yes.lower() == no.lower():
        raise parameters.error(f"y and n must differ, but both are {yes}")
    if parameters.dtmf:
        keys = any_of(" ".join(f'"{key}"' for key in answer.upper()) for answer in (yes, no))
        return Definition(keys, {}, lambda words: "".join(words) == yes.lower())
    answer = one_of(
        f"$yes {maybe('($yes | $agreement)')} {maybe('(please | $thanks)')}",
        (LESS_USUAL, f"$agreement {maybe('(please | $thanks)')}"),
        f"$no {maybe('($no | $denial)')} {maybe('$thanks')}",
        (LESS_USUAL, "$denial"),
    )
    return Definition(f"{maybe('(um | uh | oh | well)', RARE)} {answer}", _RULES, _NEGATIVE.isdisjoint)
