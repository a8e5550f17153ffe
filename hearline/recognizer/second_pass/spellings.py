"""The ways that a model trained on English transcripts might write a grammar's token."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from hearline.grammar import Document
from hearline.grammar.words import HESITATIONS, INVISIBLE
from hearline.recognizer.pronunciation import Pronouncer, Pronunciation
from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.recognizer.pronunciation.g2p import is_guessable
from hearline.recognizer.pronunciation.phones import PAUSE, encode_phones
from hearline.recognizer.pronunciation.pls import Lexicon, Reading
from hearline.recognizer.second_pass.piece_graph import WRITTEN_HESITATIONS

MAX_SPELLINGS = 24
"""Of one token."""
HOMOPHONE = -1.0
RARE_HOMOPHONE = -2.5
"""The log weight of a word that sounds the same only in one of its less usual pronunciations."""
_MAX_HOMOPHONES = 8
_WRITABLE = re.compile(r"[a-z']+(?: [a-z']+)*")
_BREAKS = re.compile(r"[\s._-]+")
_ALSO_WRITTEN = {"w.": ("double u", "double you"), "okay": ("ok", "o k"), "alright": ("all right",)}
_LETTERS = {
    phone: letters.split("|")
    for phone, _, letters in (
        entry.partition("=")
        for entry in """AA=a|o AE=a AH=a|u AO=o|aw AW=ow|ou AY=i|y B=b CH=ch D=d DH=th EH=e ER=er|ur EY=ay|a
        F=f G=g HH=h IH=i IY=ee|i JH=j K=k|c L=l M=m N=n NG=ng OW=o OY=oy P=p R=r S=s SH=sh T=t TH=th UH=u|oo
        UW=oo|u V=v W=w Y=y Z=z|s ZH=zh|j""".split()  # noqa: SIM905
    )
}
"""How someone would write a sound in a word that they do not know."""

Ways = list[tuple[str, float]]


class Homophones:
    """A dictionary's words by their sound."""

    def __init__(self, dictionary: Dictionary) -> None:
        rows = sorted(
            (self._key(phones), rank > 0, len(word), word.encode())
            for word, pronunciations in dictionary.entries().items()
            if _written(word)
            for rank, phones in enumerate(pronunciations)
        )
        self._sounds = np.array([row[0] for row in rows])
        self._is_rare = np.array([row[1] for row in rows])
        self._words = np.array([row[3] for row in rows])

    @staticmethod
    def _key(phones: Pronunciation) -> bytes:
        return encode_phones(phones) + b"\xff"  # numpy drops a zero at the end

    def sounding(self, phones: Pronunciation) -> Ways:
        key = self._key(phones)
        if len(key) > self._sounds.itemsize:  # numpy would widen a copy of the whole array
            return []
        span = slice(self._sounds.searchsorted(key), self._sounds.searchsorted(key, "right"))
        return [
            (_written(word.decode()), RARE_HOMOPHONE if is_rare else HOMOPHONE)
            for word, is_rare in zip(self._words[span].tolist(), self._is_rare[span].tolist(), strict=True)
        ][:_MAX_HOMOPHONES]


@lru_cache(maxsize=2)
def homophones_of(dictionary: Dictionary) -> Homophones:
    """Takes a second or two the first time, so call it before the first request."""
    return Homophones(dictionary)


class Spellings:
    """For one grammar's tokens. Call it with a token; it remembers the words that it has seen.

    With `guesses`, a word outside the dictionary also gets the listed words that sound as it is guessed
    to. That is most of the time that a long list of rare names takes.
    """

    def __init__(
        self, pronouncer: Pronouncer, lexicons: Sequence[Document] = (), *, guesses: bool = True
    ) -> None:
        self._pronouncer, self._dictionary = pronouncer, pronouncer.dictionary
        self._lexicon, self._guesses = Lexicon(lexicons), guesses
        self._known: dict[str, bool] = {}
        self._words: dict[tuple[str, bool], Ways] = {}

    def __call__(self, token: str) -> Ways:
        """Lower-case texts with log weights, the likeliest first. Punctuation is written as ""."""
        if token in HESITATIONS:
            return [(text, 0.0) for text in WRITTEN_HESITATIONS]
        return self._text(token, aliases=True)

    def is_reliable(self, token: str) -> bool:
        """Whether the model can be expected to write it in one of these ways."""
        return token in HESITATIONS or self._is_reliable(token, aliases=True)

    def _is_reliable(self, text: str, aliases: bool) -> bool:
        for word in {word for form in self._forms(text, aliases) for word in form}:
            readings = self._readings(word, aliases)
            if not readings and word.lower() not in self._dictionary:
                return False
            if any(each.alphabet or not self._is_reliable(each.text, aliases=False) for each in readings):
                return False
        return True

    def _readings(self, text: str, aliases: bool = True) -> list[Reading]:
        """An alias's words take a lexicon's phonemes but not its aliases (PLS 1.0 section 4.7)."""
        if not self._lexicon:
            return []
        return [reading for reading in self._lexicon.find(text)[0] if aliases or reading.alphabet]

    def _knows(self, word: str) -> bool:
        if word not in self._known:
            self._known[word] = word in self._dictionary or bool(self._readings(word))
        return self._known[word]

    def _forms(self, text: str, aliases: bool) -> list[tuple[str, ...]]:
        """The text as words. What a lexicon lists stays as it is written."""
        if self._readings(text, aliases):
            return [(text,)]
        if self._lexicon and len(parts := text.split()) > 1 and any(map(self._readings, parts)):
            forms: list[tuple[str, ...]] = [()]
            for part in parts:
                forms = [(*start, *form) for start in forms for form in self._forms(part, aliases) or [()]]
                del forms[MAX_SPELLINGS:]
            return forms
        return (
            [("a.",)] if text in ("a.", "A.") else self._pronouncer.language.spoken_forms(text, self._knows)
        )

    def _text(self, text: str, aliases: bool) -> Ways:
        forms = self._forms(text, aliases)
        if not forms:
            return [("", 0.0)]
        if len(forms) == 1 and forms[0] == (text.lower(),):
            return self._word(forms[0][0], aliases)
        ways = [way for form in forms for way in _joined([self._word(word, aliases) for word in form])]
        # The model writes some short forms as they are: "dr", "mrs".
        return _best([*ways, *_as_written(text, HOMOPHONE)])

    def _word(self, word: str, aliases: bool) -> Ways:
        if (word, aliases) not in self._words:
            readings = self._readings(word, aliases)
            ways = [way for reading in readings for way in self._reading(reading)]
            is_replaced = readings and self._lexicon.find(word)[1]
            ways += _as_written(word, HOMOPHONE) if is_replaced else self._plain(word.lower())
            self._words[word, aliases] = _best(ways)
        return self._words[word, aliases]

    def _plain(self, word: str) -> Ways:
        sounds = self._dictionary.lookup(word)
        if not sounds and self._guesses and is_guessable(word):
            sounds = self._pronouncer.guesser.guess([word])[0]
        alike = [way for phones in sounds for way in homophones_of(self._dictionary).sounding(phones)]
        return [*_as_written(word, 0.0), *((text, 0.0) for text in _ALSO_WRITTEN.get(word, ())), *alike]

    def _reading(self, reading: Reading) -> Ways:
        if not reading.alphabet:
            return self._text(reading.text, aliases=False)
        words = (
            tuple(word.split()) for word in " ".join(reading.phones(self._pronouncer.language)).split(PAUSE)
        )
        return _joined([self._sound(phones) for phones in words if phones])

    def _sound(self, phones: Pronunciation) -> Ways:
        listed = [
            (text, weight - HOMOPHONE) for text, weight in homophones_of(self._dictionary).sounding(phones)
        ]
        letters = [
            [(text, HOMOPHONE * rank / 2) for rank, text in enumerate(_LETTERS[each])] for each in phones
        ]
        invented = _joined(letters, "")[:_MAX_HOMOPHONES]
        return _best([*listed, *((text, weight + HOMOPHONE * bool(listed)) for text, weight in invented)])


def _written(word: str) -> str:
    """Empty unless it is all letters, apart from what stands between words."""
    if word.isascii() and word.isalpha():
        return word.lower()
    text = _BREAKS.sub(" ", word.translate(INVISIBLE).lower()).strip()
    return text if _WRITABLE.fullmatch(text) else ""


def _as_written(text: str, weight: float) -> Ways:
    return [(written, weight)] if (written := _written(text)) else []


def _best(ways: Iterable[tuple[str, float]]) -> Ways:
    weights: dict[str, float] = {}
    for text, weight in sorted(ways, key=lambda way: -way[1]):
        weights.setdefault(text, weight)
    return list(weights.items())[:MAX_SPELLINGS]


def _joined(parts: Sequence[Ways], between: str = " ") -> Ways:
    ways = parts[0]
    for part in parts[1:]:
        ways = _best(
            (f"{start}{between}{text}", weight + more) for start, weight in ways for text, more in part
        )
    return ways
