"""A sentence to words, and on to phonemes."""

from itertools import groupby

from hearline.languages.en_us.spoken_words import spelled
from hearline.languages.language import Pronunciation
from hearline.recognizer.bundle import SHIPPED_MODEL
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.pronunciation.g2p import is_guessable
from hearline.synthesis.english import homographs
from hearline.synthesis.english.ipa import to_ipa
from hearline.synthesis.english.normalization import PAUSE, normalize
from hearline.synthesis.english.stress import is_vowel, with_stress
from hearline.synthesis.items import Phoneme, Sentence

Word = str | Phoneme
"""As `normalize` gives them, or the author's own phones."""


class Phonemizer:
    def __init__(self) -> None:
        self._pronouncer = Pronouncer.load(SHIPPED_MODEL)

    def warm_up(self) -> None:
        self._pronouncer.warm_up()

    def words(self, sentence: Sentence, takes_phones: bool) -> list[Word]:
        """With no PAUSE at either end, and never two together."""
        words: list[Word] = []
        for is_text, group in groupby(sentence.spans, lambda span: isinstance(span, str)):
            spans = list(group)
            for span in [" ".join(map(str, spans))] if is_text else spans:
                if isinstance(span, Phoneme) and takes_phones:
                    words.append(span)
                else:
                    text = span if isinstance(span, str) else span.text
                    before = sentence.before if is_text and not words else ""
                    words += normalize(text, self._pronouncer.dictionary.__contains__, before)
        phrases = [
            list(group) for is_pause, group in groupby(words, lambda word: word == PAUSE) if not is_pause
        ]
        return [word for phrase in phrases for word in (PAUSE, *phrase)][1:]

    def ipa(self, words: list[Word], ending: str) -> str:
        phrases = [
            list(group) for is_pause, group in groupby(words, lambda word: word == PAUSE) if not is_pause
        ]
        return ", ".join(map(self._phrase, phrases)) + ending

    def _phrase(self, words: list[Word]) -> str:
        names = ["", *(word if isinstance(word, str) else "_" for word in words), ""]
        said = [self.phones(word, names[place], names[place + 2]) for place, word in enumerate(words)]
        symbols = []
        for word, phones, following in zip(words, said, [*said[1:], ()], strict=True):
            is_before_vowel = bool(following) and is_vowel(following[0])
            if word == "the" and is_before_vowel:
                phones = ("DH", "IH0")
            elif word == "to" and following:
                phones = ("T", "UH0" if is_before_vowel else "AH0")
            symbols.append(to_ipa(phones, is_before_vowel))
        return " ".join(symbols)

    def phones(self, word: Word, before: str = "", after: str = "") -> Pronunciation:
        """With stress. `before` and `after` are its neighbours, or empty at the ends of a phrase."""
        if isinstance(word, Phoneme):
            if any(phone[-1] in "12" for phone in word.phones):
                return tuple(f"{p}0" if is_vowel(p) and p.isalpha() else p for p in word.phones)
            return with_stress("", tuple(phone.rstrip("0") for phone in word.phones))
        phones = homographs.in_context(word, before, after) or self._listed_or_guessed(word)
        if homographs.is_unstressed(word, after) and (before or after):
            return homographs.weak_form(word, phones)
        return phones

    def _listed_or_guessed(self, word: str) -> Pronunciation:
        dictionary = self._pronouncer.dictionary
        if listed := dictionary.lookup(word):
            return with_stress(word, listed[0])
        if (stem := word.removesuffix("s").removesuffix("'")) != word and stem in dictionary:
            return homographs.with_s(self._listed_or_guessed(stem))
        if is_guessable(word) and (guesses := self._pronouncer.guesser.guess([word])[0]):
            return with_stress(word, guesses[0])
        letters = (letter for letter in spelled(word).split() if letter in dictionary)
        return tuple(phone for letter in letters for phone in self._listed_or_guessed(letter))
