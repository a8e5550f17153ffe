"""When a typed word or DTMF digit is the same as a grammar's token."""

import re
import unicodedata

from hearline.languages import DEFAULT_LANGUAGE

_DTMF_DIGITS = frozenset("0123456789*#ABCD")
_DTMF_NAMES = {"star": "*", "pound": "#", "hash": "#"}
_AFTER_JOINT = re.compile(r"(?<=[^\W_]_)(?=[^\W_])")
_CLOSING = ".,!?;:"
INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u2060\ufeff"))
"""For `str.translate`: what comes along unseen with text that is pasted."""
VARIANT_MARK = "\u2060"
"""Follows a token to set it apart from one of the same spelling and another sound."""
HESITATIONS = tuple(f"{VARIANT_MARK}{word}{VARIANT_MARK}" for word in DEFAULT_LANGUAGE.hesitations)
"""The tokens of Nuance's `@hes@`. They sound and match as the words do, and are left out of results."""


def fold(word: str) -> str:
    """One word without what typing varies: case, Unicode form, curly quotes, closing punctuation."""
    if not word.isascii():
        word = word.translate(INVISIBLE).rstrip(_CLOSING + "\u201d").lstrip("\u201c") or word
        word = unicodedata.normalize("NFKC", word).replace("\u2019", "'").replace(" ", "")
    return (word.rstrip(_CLOSING) or word).casefold()


def spoken_parts(words: list[str]) -> list[str]:
    """`twenty_one` is two words, as it is to the ear. The first keeps the underscore."""
    return [part for word in words for part in (_AFTER_JOINT.split(word) if "_" in word else (word,))]


def fold_words(words: list[str]) -> list[str]:
    """One for each of their spoken parts."""
    return [fold(part.removesuffix("_") or part) for part in spoken_parts(words)]


def fold_token(token: str) -> list[str]:
    words = token.split(" ")
    return fold_words(words) if "_" in token else [fold(word) for word in words]


def dtmf_digits(word: str) -> list[str] | None:
    """The DTMF digits that a word spells (`12#`, `star`, Nuance's `dtmf-1`), or None if it spells none."""
    name = word.lower().removeprefix("dtmf-")
    digits = list(_DTMF_NAMES.get(name, name.upper()))
    return digits if digits and _DTMF_DIGITS.issuperset(digits) else None
