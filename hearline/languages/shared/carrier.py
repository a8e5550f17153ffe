"""Carrier phrases: what callers say around an answer."""

from typing import NamedTuple

from hearline.languages.phrasing import LESS_USUAL, RARE, VERY_RARE, any_of, one_of

_OPENING = VERY_RARE / 20


class Carrier(NamedTuple):
    """Each field is ABNF alternatives."""

    um: str
    """The search itself allows hesitations anywhere; here they are for typed text."""
    okay: str
    its: str
    openings: str
    """Longer ways to say "it's"."""
    please: str
    thank_you: str
    """Long enough to be told from a piece of an answer."""

    @property
    def closing(self) -> str:
        return one_of("$NULL", (RARE, f"({self.please})"), (LESS_USUAL, f"({self.thank_you})"))

    def around(self, expansion: str, *openings: str) -> str:
        """`okay, it's ... thank you`."""
        start = one_of("$NULL", (VERY_RARE, f"({self.um})"), (VERY_RARE / 10, f"({self.okay})"))
        # Among many openings some fit the start of an answer by chance. One that was said leads by far more.
        longer = any_of((self.openings, *openings))
        opening = one_of("$NULL", (VERY_RARE, f"({self.its})"), (_OPENING, longer))
        return f"{start} {opening} {expansion} {self.closing}"
