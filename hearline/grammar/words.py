"""When a typed word or DTMF digit is the same as a grammar's token."""

import re
import unicodedata

_DTMF_DIGITS = frozenset("0123456789*#ABCD")
_DTMF_NAMES = {"star": "*", "pound": "#", "hash": "#"}
_JOINTS = re.compile("[-_'\u2019]")
_AFTER_JOINT = re.compile(
    r"(?<=[^\W_]_)(?=[^\W_])|(?:(?<=(?:[^\W\d_]|[\u0300-\u036f])-)|(?<=\b[cdjlmnst]['\u2019])|(?<=qu['\u2019]))"
    r"(?=[^\W\d_])",
    re.IGNORECASE,
)
_CLOSING = ".,!?;:"
_OPENING_MARKS, _CLOSING_MARKS = "\u201c\u201e\u00ab\u00bf\u00a1", "\u201d\u201c\u00bb\u2026"
_PLAIN = str.maketrans(
    {"\u2019": "'", "\u02bc": "'", " ": None, "\u0301": None, "\u0451": "\u0435", "\u0153": "oe"}
)
"""An acute that NFKC has left is a stress mark. Russian yo and the French ligature are often typed plain."""
TAG_CHARACTERS = 0xE0000
LANGUAGE_MARK = chr(TAG_CHARACTERS + 1)
INVISIBLE = dict.fromkeys(
    [*map(ord, "\u00ad\u200b\u200c\u200d\u2060\ufeff"), *range(TAG_CHARACTERS, TAG_CHARACTERS + 128)]
)
"""For `str.translate`: what comes along unseen with text that is pasted."""
VARIANT_MARK = "\u2060"
"""Follows a token to set it apart from one of the same spelling and another sound."""
HESITATIONS = tuple(f"{VARIANT_MARK}{word}{VARIANT_MARK}" for word in ("um", "uh", "er", "hmm"))
"""The tokens of Nuance's `@hes@`. They sound and match as the words do, and are left out of results."""


def fold(word: str) -> str:
    """One word without what typing varies: case, Unicode form, curly quotes, closing punctuation."""
    if not word.isascii():
        word = word.translate(INVISIBLE).rstrip(_CLOSING + _CLOSING_MARKS).lstrip(_OPENING_MARKS) or word
        word = unicodedata.normalize("NFKC", word).lower().translate(_PLAIN)
    return (word.rstrip(_CLOSING) or word).casefold()


def split_language(token: str) -> tuple[str, str]:
    """Its text, and the language subtag that token_languages.py has marked it with, or nothing."""
    text, _, mark = token.partition(LANGUAGE_MARK)
    return text, mark and "".join(chr(ord(each) % 128) for each in mark)


def spoken_parts(words: list[str]) -> list[str]:
    """`twenty_one`, `dix-sept` and `l'eau` are two words each. The first keeps what joins them."""
    if not _JOINTS.search("".join(words)):
        return words
    return [
        part for word in words for part in (_AFTER_JOINT.split(word) if _JOINTS.search(word) else (word,))
    ]


def fold_words(words: list[str]) -> list[str]:
    """One for each of their spoken parts."""
    folded = []
    for word in words:
        if _JOINTS.search(word):
            *joined, last = _AFTER_JOINT.split(word)
            folded += [fold(each.rstrip("_-")) for each in joined]
            word = last.removesuffix("_") or last
        folded.append(fold(word))
    return folded


def fold_token(token: str) -> list[str]:
    return fold_words(token.split(" "))


def dtmf_digits(word: str) -> list[str] | None:
    """The DTMF digits that a word spells (`12#`, `star`, Nuance's `dtmf-1`), or None if it spells none."""
    name = word.lower().removeprefix("dtmf-")
    digits = list(_DTMF_NAMES.get(name, name.upper()))
    return digits if digits and _DTMF_DIGITS.issuperset(digits) else None
