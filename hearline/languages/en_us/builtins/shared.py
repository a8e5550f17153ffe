"""Words that several builtins share."""

from hearline.languages.en_us.numerals import SMALL, TENS
from hearline.languages.phrasing import LESS_USUAL, any_of, one_of
from hearline.languages.shared.carrier import Carrier

_CARRIER = Carrier(
    um="um | uh",
    okay="okay | yes | yeah | sure",
    its="it's | that's",
    openings="it is | that is | (it | that) (would | should) be | i (think | believe) (it's | it is)",
    please="please | thanks",
    thank_you="thank you",
)
CLOSING, politely = _CARRIER.closing, _CARRIER.around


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
