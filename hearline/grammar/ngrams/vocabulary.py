"""How written text becomes a model's words, and the words that every caller uses."""

import re
import unicodedata

from hearline.grammar.ngrams.model import MARKS, UNKNOWN
from hearline.grammar.words import INVISIBLE

# Roughly the likeliest first. They say little of why someone calls, but surround whatever does.
_COMMON = """
i the to a my and you it of is that in for me on have can do what with this please need want like would i'd
i'm was uh um be about get just an at so not but are it's your how if know we there from or yes no yeah hi
hello okay oh well thanks thank don't can't didn't i've could will has had been some one up out when where
why who which all any am as by did does our they he she them his her their were should because now then here
also really actually maybe think see tell let make go going got trying wondering calling looking wanted
something anything more much very too again still back into over than these those that's what's there's
isn't doesn't won't haven't i'll may us good right sure sorry
"""
COMMON_WORDS = tuple(_COMMON.split())

_LONGEST_WORD = 64
_PUNCTUATION = ".,!?;:\"'()\u201c\u201d\u2018\u00ab\u00bb\u00bf\u00a1-\u2013"
_BREAKS = re.compile(r"\u2014|\u2026|--+|\.\.+|(?<=[^\W\d])[,;!?](?=\w)")
_SAYABLE = re.compile(r"[^\W_]|^[#*&+@%$]$")
_NOT_SPEECH = re.compile(r"<.*>|\[.*\]|\+\+.*\+\+|!SIL|@[\w-]+@|-pau-", re.I)
_REMARK = re.compile(r"\[[\w-]{1,40}(?: [\w-]{1,40}){1,9}\]")
_SAID_AS_ENGLISH = frozenset("\u00f8\u0142\u0111\u00f0\u0127\u0131\u00df\u00e6\u0153\u00fe")


def written_words(text: str) -> list[str]:
    """Without the punctuation around them. A transcriber's `[door slams]` is the unknown word."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(INVISIBLE).replace("\u2019", "'")
    text = _REMARK.sub(f" {MARKS[UNKNOWN]} ", text)
    words = (word.strip(_PUNCTUATION) for word in _BREAKS.sub(" ", text).split())
    return [
        MARKS[UNKNOWN] if is_not_speech(word) else word
        for word in words
        if _SAYABLE.search(word) and word.lower() not in MARKS[:UNKNOWN]
    ]


def is_not_speech(word: str) -> bool:
    return word[0] in "<[+!" and _NOT_SPEECH.fullmatch(word) is not None


def is_speakable(word: str) -> bool:
    """Whether a pronunciation can be guessed. One word that has none must not spoil a model of thousands."""
    plain = unicodedata.normalize("NFKD", word).lower()
    foreign = (each for each in plain if each.isalnum() and not each.isascii())
    longest = _LONGEST_WORD // (1 if word.isascii() else 2)
    return len(plain) <= longest and _SAID_AS_ENGLISH.issuperset(foreign)
