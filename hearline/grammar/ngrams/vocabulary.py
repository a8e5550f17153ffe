"""How written text becomes a model's words."""

import re
import unicodedata

from hearline.grammar.ngrams.model import MARKS, UNKNOWN
from hearline.grammar.words import INVISIBLE
from hearline.languages.language import Language

_LONGEST_WORD = 64
_READ_IN_ENGLISH = frozenset("\u00f8\u0142\u0111\u00f0\u0127\u0131\u00df\u00e6\u0153\u00fe")
_PUNCTUATION = ".,!?;:\"'()\u201c\u201d\u201e\u2018\u00ab\u00bb\u00bf\u00a1-\u2013"
_BREAKS = re.compile(r"\u2014|\u2026|--+|\.\.+|(?<=[^\W\d])[,;!?](?=\w)")
_SAYABLE = re.compile(r"[^\W_]|^[#*&+@%$]$")
_NOT_SPEECH = re.compile(r"<.*>|\[.*\]|\+\+.*\+\+|!SIL|@[\w-]+@|-pau-", re.I)
_ANNOTATION = re.compile(r"\[[\w-]{1,40}(?: [\w-]{1,40}){1,9}\]")


def written_words(text: str) -> list[str]:
    """Without the punctuation around them. A transcriber's `[door slams]` is the unknown word."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(INVISIBLE).replace("\u2019", "'")
    text = _ANNOTATION.sub(f" {MARKS[UNKNOWN]} ", text)
    words = (word.strip(_PUNCTUATION) for word in _BREAKS.sub(" ", text).split())
    return [
        MARKS[UNKNOWN] if is_not_speech(word) else word
        for word in words
        if _SAYABLE.search(word) and word.lower() not in MARKS[:UNKNOWN]
    ]


def is_not_speech(word: str) -> bool:
    return word[0] in "<[+!" and _NOT_SPEECH.fullmatch(word) is not None


def is_speakable(word: str, language: Language) -> bool:
    """Whether a pronunciation can be guessed. One word that has none must not spoil a model of thousands."""
    plain = unicodedata.normalize("NFKD", word).lower()
    foreign = {each for each in plain if each.isalnum() and not each.isascii()}
    if len(plain) > _LONGEST_WORD // (1 if word.isascii() else 2):
        return False
    if foreign and language.phones:
        forms = language.spoken_forms(word, lambda _: False)
        return all(each.isascii() or language.pronunciations(each, []) for form in forms for each in form)
    return foreign <= _READ_IN_ENGLISH
