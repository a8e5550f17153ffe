"""What names a phrase and a personal grammar, and the defaults and limits of both."""

import re
from dataclasses import dataclass

from hearline.errors import HearlineError

SCHEME = "personal:"
TAKES_NEEDED = 2
CONSISTENCY_THRESHOLD = 0.5
CLASH_THRESHOLD = 0.2

MAX_PHRASES = 1000
MAX_GRAMMAR_SECONDS = 7200
MAX_TAKES = 10
MAX_PHRASE_SECONDS = 10
MAX_TEXT_BYTES = 800
"""Each comes back in a header, and UniMRCP's lines hold 1 KB."""
MIN_WEIGHT, MAX_WEIGHT = 1e-6, 1e6

_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_LOADABLE = re.compile(r"\s*+(https?|file|builtin|session):", re.I)


class EnrollmentError(HearlineError):
    """A phrase cannot be enrolled, changed or read."""


@dataclass(frozen=True)
class Phrase:
    name: str
    """Phrase-Id, which a result gives as the words."""
    meaning: str = ""
    """Phrase-NL. Without one the meaning is the name."""
    weight: float = 1.0

    def __post_init__(self) -> None:
        _check("a phrase's id", self.name)
        if self.meaning:
            _check("a phrase's meaning", self.meaning)
        if not MIN_WEIGHT <= self.weight <= MAX_WEIGHT:
            raise EnrollmentError(f"a phrase's weight must be from {MIN_WEIGHT:f} to {MAX_WEIGHT:.0f}")


def grammar_name(uri: str) -> str:
    """A Personal-Grammar-URI is only ever a key in the store, whatever it looks like."""
    name = uri.removeprefix(SCHEME)
    _check("a personal grammar's name", name)
    if name.startswith(("builtin:", SCHEME)):
        raise EnrollmentError(f"a personal grammar's name cannot begin with {name.partition(':')[0]}:")
    return name


def may_be_personal(uri: str) -> bool:
    """Whether the store is asked about a URI without `personal:`. Not if it can be loaded in another way:
    one call's enrollment would then change another call's grammar."""
    return not _LOADABLE.match(uri)


def check_user(user: str) -> str:
    _check("a user's name", user)
    return user


def _check(what: str, text: str) -> None:
    if not text or text != text.strip() or _NOT_TEXT.search(text) or len(text.encode()) > MAX_TEXT_BYTES:
        raise EnrollmentError(
            f"{what} must be one line of 1 to {MAX_TEXT_BYTES} bytes, with no space at its ends"
        )
