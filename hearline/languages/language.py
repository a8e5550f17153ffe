"""What a language's folder supplies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hearline.languages.phrasing import BuiltinPhrasings

Pronunciation = tuple[str, ...]
Known = Callable[[str], bool]
"""Whether a lower-case word has a listed pronunciation."""
PhoneTable = Mapping[str, list[str]]


class Alphabets(NamedTuple):
    """The phones that each symbol of a lexicon's transcriptions is read as."""

    ipa: PhoneTable
    x_sampa: PhoneTable
    arpabet: PhoneTable
    ups: PhoneTable
    ups_pairs: PhoneTable
    nuance: PhoneTable
    respell: Callable[[str], str]
    """Settles the IPA and X-SAMPA symbols whose sound depends on their place."""


@dataclass(frozen=True, eq=False)
class Language:
    tag: str
    name: str

    phones: tuple[str, ...]
    """Stored pronunciations and the network's outputs are in this order."""
    alphabets: Alphabets
    pronunciations: Callable[[str, list[Pronunciation]], list[Pronunciation]]
    """Of a word, given those in the bundle's dictionary. With none, the bundle's G2P model guesses."""
    spoken_forms: Callable[[str, Known], list[tuple[str, ...]]]
    """The ways to say a grammar's token as plain words, the likeliest first."""
    letters: frozenset[str]
    """Those beyond ASCII that it can pronounce, in lower case and with accents taken off."""
    confusable_phones: Mapping[str, str]
    """Each phone that the telephone band, or many accents, do not tell from another, and that other."""

    builtins: BuiltinPhrasings

    hesitations: tuple[str, ...]
    typed_hesitations: tuple[str, ...]
    """Those that typed text may drop, since they are never words."""
    hesitation_phones: tuple[str, str, str]
    """The vowel, and the usual and the rarer nasal after it."""
    courtesies: frozenset[str]
    """Tokens after an answer that are not worth waiting for."""
    thanks: tuple[str, ...]
    """The words of longer courtesies. The others count only after the first."""
    corrections: tuple[str, ...]
    """What callers say to take back an answer."""
    ngram_words: tuple[str, ...]
    """What every caller says, the likeliest first. N-gram models add them to their examples' words."""
    common_words: Path
    """A comment line, and then the words that compete with a short sentence."""
    out_of_grammar: Path
    """A grammar of what callers say in place of an answer."""
