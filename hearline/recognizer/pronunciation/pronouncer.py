"""Tokens to phones: a token becomes plain words, and each word is looked up or guessed."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import chain, combinations, islice, product, zip_longest
from pathlib import Path
from typing import Literal

from hearline.grammar import Document, GrammarError, GrammarLoadError
from hearline.grammar.errors import excerpt
from hearline.grammar.words import INVISIBLE
from hearline.languages import DEFAULT_LANGUAGE, find_language, primary_subtag
from hearline.languages.language import Language, Pronunciation
from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.recognizer.pronunciation.g2p import MAX_LETTERS, GraphoneTrie, Guesser, is_guessable
from hearline.recognizer.pronunciation.phones import PAUSE
from hearline.recognizer.pronunciation.pls import MAX_TEXT_LENGTH, Lexicon, Reading

MAX_PRONUNCIATIONS = 12
"""Of one token, unless a lexicon lists more for it."""
MAX_WORDS = 2_000_000
MAX_PHONES = 8_000_000
_NUANCE_SOUND = re.compile(r"@[\w-]+@")
_WORD_BREAK = re.compile(r"[\s_-]+")

_Sequence = tuple[str, ...]
"""Of words or of phones."""


class Pronouncer:
    """Thread-safe."""

    def __init__(
        self,
        dictionary: Dictionary,
        bundle_dir: Path,
        language: Language,
        native: Language = DEFAULT_LANGUAGE,
    ) -> None:
        """`native` is the language of the bundle's dictionary and network."""
        self.dictionary, self.language, self.native = dictionary, language, native
        self.bundle_dir = bundle_dir
        self._others = {language: self}

    @classmethod
    def load(cls, bundle_dir: Path, tag: str | None = None) -> "Pronouncer":
        """Of a bundle in this language. One that has no folder has English rules, and its own dictionary."""
        native = find_language(tag) or DEFAULT_LANGUAGE
        return cls(Dictionary.load(bundle_dir), bundle_dir, native, native)

    def for_language(self, language: Language) -> "Pronouncer":
        """With the same bundle. It gives that language's own phones, as `es:a`, for the network to mix."""
        if language not in self._others:
            self._others[language] = other = Pronouncer(
                self.dictionary, self.bundle_dir, language, self.native
            )
            other._others = self._others
        return self._others[language]

    def __reduce__(self) -> tuple[object, ...]:
        """Another process loads the bundle itself, once."""
        return _loaded, (self.bundle_dir, self.native.tag, self.language.tag)

    @cached_property
    def guesser(self) -> Guesser:
        """Loaded at the first unknown word, which most grammars never have."""
        if self.language is not self.native:
            return self.for_language(self.native).guesser
        return Guesser(GraphoneTrie.load(self.bundle_dir))

    def warm_up(self) -> None:
        self.guesser.guess(["hearline"])

    def pronounce(
        self, tokens: Sequence[str], lexicons: Sequence[Document] = ()
    ) -> list[list[Pronunciation]]:
        """Each token's pronunciations, the likeliest first; none for pure punctuation."""
        found, language = _Batch(self, Lexicon(lexicons), _Budget()).pronounce(tokens), self.language
        if not language.phones:
            return found
        if language is self.native:
            return [list(dict.fromkeys(map(language.nearest, ways))) for ways in found]
        names = {phone: f"{primary_subtag(language.tag)}:{phone}" for phone in language.phones}
        return [[tuple([names.get(phone, phone) for phone in way]) for way in ways] for ways in found]

    def is_guessed(self, token: str, lexicons: Sequence[Document] = ()) -> bool:
        """Whether a way to say the token has a word that neither a lexicon nor the dictionary lists."""
        batch = _Batch(self, Lexicon(lexicons), _Budget())
        return not all(batch.knows(word) for form in batch.forms(token) for word in form)


@cache
def _loaded(bundle_dir: Path, native: str, language: str | None = None) -> Pronouncer:
    if language is None:
        return Pronouncer.load(bundle_dir, native)
    return _loaded(bundle_dir, native).for_language(find_language(language) or DEFAULT_LANGUAGE)


class _Budget:
    """Stops a batch early that the search graph would refuse anyway."""

    def __init__(self) -> None:
        self._left = {"words": MAX_WORDS, "phones": MAX_PHONES}

    def spend(self, count: int, unit: Literal["words", "phones"]) -> None:
        self._left[unit] -= count
        if self._left[unit] < 0:
            limit = MAX_WORDS if unit == "words" else MAX_PHONES
            raise GrammarError(f"the ways to say the tokens pass the limit of {limit:,} {unit}")


class _Batch:
    def __init__(
        self, pronouncer: Pronouncer, lexicon: Lexicon, budget: _Budget, *, aliases: bool = True
    ) -> None:
        self._pronouncer = pronouncer
        self._dictionary, self._language = pronouncer.dictionary, pronouncer.language
        self._lexicon = lexicon
        self._budget = budget
        self._aliases = aliases
        self._found: dict[str, list[Pronunciation]] = {}

    def pronounce(self, tokens: Sequence[str]) -> list[list[Pronunciation]]:
        forms = [self.forms(token) for token in tokens]
        token_of = {
            word: token for token, ways in zip(tokens, forms, strict=True) for way in ways for word in way
        }
        said = {word: self._listed(word) for word in token_of if self.knows(word)}
        unknown = [word for word in token_of if word not in said]
        for word in unknown:
            if not is_guessable(_unaccented(word)):
                raise _unspeakable(token_of[word], word, self._language)
        if unknown:
            for word, guesses in zip(
                unknown, self._pronouncer.guesser.guess([*map(_unaccented, unknown)]), strict=True
            ):
                said[word] = guesses or self._spelled(word)
        return [
            said[ways[0][0]]
            if len(ways) == 1 == len(ways[0])
            else self._joined([[said[word] for word in way] for way in ways])
            for ways in forms
        ]

    def forms(self, token: str) -> list[_Sequence]:
        """The token as words. What a lexicon lists stays as it is written."""
        if len(token) > MAX_TEXT_LENGTH:
            cause = f"the token {excerpt(token)} is longer than the limit of {MAX_TEXT_LENGTH:,} characters"
            raise GrammarError(cause)
        if self._readings(token):
            forms: list[_Sequence] = [(token,)]
        elif self._lexicon and len(pieces := token.split()) > 1 and any(map(self._readings, pieces)):
            picks = _picks([ways for ways in map(self.forms, pieces) if ways])
            forms = [tuple(chain.from_iterable(pick)) for pick in islice(picks, MAX_PRONUNCIATIONS)]
        elif _NUANCE_SOUND.fullmatch(token):
            raise GrammarError(f"the token {excerpt(token)} names no known sound; give it one in a lexicon")
        elif self._lexicon.missing and not self._is_plain(token):
            missing = self._lexicon.missing[0]
            cause = f"the token {excerpt(token)} may need the user dictionary: {missing.cause}"
            raise GrammarLoadError(cause, missing.uri)
        elif token in ("a.", "A.") and not self._language.phones:
            # The period says that this is the letter, not the article.
            forms = [("a.",)]
        else:
            forms = self._language.spoken_forms(token, self.knows)
        self._budget.spend(sum(map(len, forms)), "words")
        return forms

    def _is_plain(self, token: str) -> bool:
        words = _WORD_BREAK.split(token.translate(INVISIBLE).lower())
        return token.isdecimal() or all(self._is_word(word) for word in words if word)

    def _is_word(self, word: str) -> bool:
        """Authors leave out apostrophes: `oclock`, `dont`."""
        spellings = (f"{word[:at]}'{word[at:]}" for at in range(1, len(word)))
        if self._language.phones:
            return bool(self._lookup(word))
        return word in self._dictionary or any(each in self._dictionary for each in spellings)

    def knows(self, word: str) -> bool:
        return bool(self._lookup(word) or self._readings(word))

    def _lookup(self, word: str) -> list[Pronunciation]:
        if (found := self._found.get(word)) is None:
            listed = self._dictionary.lookup(word)
            if listed and self._language.phones and self._language is self._pronouncer.native:
                found = listed
            else:
                # What its rules cannot read is a foreign word, such as one in Latin letters among Cyrillic.
                found = self._language.pronunciations(word, listed)
                if not found and self._language.phones:
                    found = self._dictionary.lookup(_unaccented(word))
            self._found[word] = found
        return found

    def _readings(self, text: str) -> list[Reading]:
        if not self._lexicon:
            return []
        return [reading for reading in self._lexicon.find(text)[0] if self._aliases or reading.alphabet]

    def _listed(self, word: str) -> list[Pronunciation]:
        readings = self._readings(word)
        if not readings:
            return self._lookup(word)
        choices = [
            [reading.phones(self._language)] if reading.alphabet else self._alias(reading)
            for reading in readings
        ]
        if not self._lexicon.find(word)[1]:
            choices.insert(0, self._lookup(word.lower()))
        return self._joined([[choice] for choice in choices if choice], max(len(choices), MAX_PRONUNCIATIONS))

    def _alias(self, reading: Reading) -> list[Pronunciation]:
        """An alias's words take a lexicon's phonemes but not its aliases (PLS 1.0 section 4.7)."""
        try:
            inner = _Batch(self._pronouncer, self._lexicon, self._budget, aliases=False)
            said = inner.pronounce([reading.text])[0]
        except GrammarError as error:
            raise GrammarError(error.cause, error.uri or reading.uri, error.line or reading.line) from error
        if not said:
            raise GrammarError(f"the alias {excerpt(reading.text)} has no words", reading.uri, reading.line)
        return said

    def _spelled(self, word: str) -> list[Pronunciation]:
        """For a word whose every letter the model takes to be silent."""
        names = [self._dictionary.lookup(f"{letter}.")[:1] for letter in word.replace("'", "")]
        if not all(names):
            raise GrammarError(f"no pronunciation can be guessed for {excerpt(word)}")
        return self._joined([names])

    def _joined(
        self, forms: Sequence[Sequence[Sequence[Pronunciation]]], most: int = MAX_PRONUNCIATIONS
    ) -> list[Pronunciation]:
        """Takes each form's words' pronunciations. Every form's usual one comes before any form's second."""
        in_turn = chain.from_iterable(zip_longest(*map(_picks, forms)))
        joined = []
        for pick in islice(filter(None, in_turn), most):
            self._budget.spend(sum(map(len, pick)), "phones")
            phones = list(pick[0])
            for word in pick[1:]:
                phones.append(PAUSE)
                phones += word
            joined.append(tuple(phones))
        return list(dict.fromkeys(joined))


def _unaccented(word: str) -> str:
    return "".join(each for each in unicodedata.normalize("NFD", word) if not unicodedata.combining(each))


def _unspeakable(token: str, word: str, language: Language) -> GrammarError:
    too_long = f"a word longer than the limit of {MAX_LETTERS} letters"
    reason = too_long if word.isascii() or len(word) > MAX_LETTERS else f"non-{language.name} letters"
    return GrammarError(f"the token {excerpt(token)} has {reason}; give its pronunciation in a lexicon")


def _picks(parts: Sequence[Sequence[_Sequence]]) -> Iterator[list[_Sequence]]:
    """One choice for each part: first the usual ones, then with one part changed, then with two."""
    usual = [choices[0] for choices in parts]
    yield usual
    varied = [place for place, choices in enumerate(parts) if len(choices) > 1]
    for count in range(1, len(varied) + 1):
        for places in combinations(varied, count):
            for others in product(*(parts[place][1:] for place in places)):
                pick = usual.copy()
                for place, other in zip(places, others, strict=True):
                    pick[place] = other
                yield pick
