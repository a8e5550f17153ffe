"""Words that several builtins share."""

from hearline.languages.en_us.numerals import SMALL, TENS
from hearline.languages.phrasing import LESS_USUAL, RARE, VERY_RARE, any_of, one_of

_OPENING = VERY_RARE / 20
_ANY_OPENING = "it is | that is | (it | that) (would | should) be | i (think | believe) (it's | it is)"


CLOSING = one_of("$NULL", (RARE, "(please | thanks)"), (LESS_USUAL, "thank you"))


def politely(expansion: str, *openings: str) -> str:
    """`okay, it's ... thank you`. The search itself allows "um" anywhere; here it is for typed text."""
    start = one_of("$NULL", (VERY_RARE, "(um | uh)"), (VERY_RARE / 10, "(okay | yes | yeah | sure)"))
    # Among many openings some fit the start of an answer by chance. One that was said leads by far more.
    opening = one_of("$NULL", (VERY_RARE, "(it's | that's)"), (_OPENING, any_of((_ANY_OPENING, *openings))))
    return f"{start} {opening} {expansion} {CLOSING}"


def named(nouns: str) -> str:
    """`my account number is`."""
    return f"[my | the] ({nouns}) is"


NUMBER_RULES = {
    "nonzero": any_of(SMALL[1:10]),
    "nought": one_of("zero", (0.5, "oh")),
    "digit": one_of("zero", (LESS_USUAL, "oh"), *SMALL[1:10]),
    "teen": any_of(SMALL[10:]),
    "tens": any_of(TENS.values()),
    "from10to99": "$teen | $tens [$nonzero]",
    "from1to99": "$nonzero | $from10to99",
    "pair": "$from10to99 | $nought $nonzero",
}
