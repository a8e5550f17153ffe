"""Ways to say a word that callers use and CMUdict leaves out: reduced vowels, and silent letters sounded."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from hearline.languages.language import Pronunciation
from hearline.recognizer.pronunciation.g2p import Guesser, is_guessable

Entries = Mapping[str, Sequence[Pronunciation]]
_Context = tuple[str, ...]
"""Three letters, and the phones before and after the middle one."""

_REDUCIBLE = frozenset({"AA", "AE", "AO", "EH", "EY", "OW", "UH", "UW"})
_WRITTEN_VOWEL = re.compile("[aeiouy]+")
_SOUNDS = {letter: letter.upper() for letter in "bdgklnprtw"} | {"c": "K", "h": "HH"}
"""Of the consonants that may be silent."""
_LEAST_WORDS, _LEAST_SHARE = 3, 0.2
"""Of the words in which a letter can be silent in one context, so many must be listed with its sound too."""


def unstressed(marked: Pronunciation) -> Pronunciation:
    return tuple(phone.rstrip("012") for phone in marked)


def with_variants(marked: Entries, guesser: Guesser) -> dict[str, list[Pronunciation]]:
    """From entries with stress marks. A word's listed ways stay first."""
    listed = {word: list(dict.fromkeys(map(unstressed, ways))) for word, ways in marked.items()}
    sounded = _with_silent_letters(
        {word: ways for word, ways in listed.items() if is_guessable(word)}, guesser
    )
    return {
        word: list(dict.fromkeys([*ways, *map(_reduced, marked[word]), *sounded.get(word, ())]))
        for word, ways in listed.items()
    }


def _reduced(marked: Pronunciation) -> Pronunciation:
    """A weak vowel between consonants, in neither the first nor the last syllable, becomes a schwa."""
    vowels, said = _vowels(marked), list(unstressed(marked))
    for before, at, after in zip(vowels, vowels[1:], vowels[2:], strict=False):
        # An open syllable does not keep a secondary stress right before the main one.
        clashes = marked[at].endswith("2") and after == at + 2 and marked[after].endswith("1")
        is_weak = said[at] in _REDUCIBLE and (marked[at].endswith("0") or clashes)
        # Before R it would become ER.
        if is_weak and before + 1 < at < after - 1 and said[at + 1] != "R":
            said[at] = "AH"
    return tuple(said)


def _with_silent_letters(listed: Entries, guesser: Guesser) -> dict[str, list[Pronunciation]]:
    """A letter is sounded if the G2P model would, or if the dictionary often has both ways in its context."""
    optional, usual = _optional_contexts(listed), {way for ways in listed.values() for way in ways}
    letters = {context[0] for context in optional}
    found = {}
    for (word, ways), guesses in zip(listed.items(), guesser.guess(list(listed)), strict=True):
        if set(guesses) - set(ways) or any(each in f"^{word}$" for each in letters):
            found[word] = [
                way
                for context, way in _insertions(word, ways)
                # Another word's sound would make the two alike.
                if (context in optional or way in guesses) and way not in usual
            ]
    return found


def _optional_contexts(listed: Entries) -> set[_Context]:
    both = Counter(
        context
        for word, ways in listed.items()
        if len(ways) > 1
        for context in {context for context, way in _insertions(word, ways) if way in ways}
    )
    frequent = {context for context, count in both.items() if count >= _LEAST_WORDS}
    silent = Counter(
        context
        for context in frequent
        for word, ways in listed.items()
        if context[0] in f"^{word}$" and any(each == context for each, _ in _insertions(word, ways))
    )
    return {context for context in frequent if both[context] >= _LEAST_SHARE * silent[context]}


def _insertions(word: str, ways: Sequence[Pronunciation]) -> Iterator[tuple[_Context, Pronunciation]]:
    """Each way, with the sound of a letter that it lacks put in after as many vowels as the letter has."""
    for at, letter in enumerate(word):
        phone, written = _SOUNDS.get(letter), word.replace(2 * letter, letter).count(letter)
        for way in ways:
            if phone is None or way.count(phone) >= written:
                continue
            syllable = len(_WRITTEN_VOWEL.findall(word[:at]))
            for place, between in enumerate(zip(("", *way), (*way, ""), strict=True)):
                if phone not in between and len(_vowels(way[:place])) == syllable:
                    yield (f"^{word}$"[at : at + 3], *between), (*way[:place], phone, *way[place:])


def _vowels(way: Pronunciation) -> list[int]:
    return [at for at, phone in enumerate(way) if phone[0] in "AEIOU"]
