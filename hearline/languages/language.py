"""What a language's folder supplies."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hearline.languages.arpabet import ALPHABETS, Alphabets, alphabets_with
from hearline.languages.phrasing import BuiltinPhrasings

Pronunciation = tuple[str, ...]
Known = Callable[[str], bool]
"""Whether a lower-case word has a pronunciation that is listed, or given by rules."""

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc\u00b4`", "'") | dict.fromkeys("\u00ad\u200b\u200c\u200d\u2060\ufeff")
)
_WORD = re.compile(r"[^\W_](?:[^\W_]|[\u0300\u0301'])*")


def plain_words(token: str, known: Known) -> list[tuple[str, ...]]:
    """The spoken forms of a language that has none of its own: the token's words, in lower case."""
    words = _WORD.findall(unicodedata.normalize("NFKC", token.translate(_TYPOGRAPHY)).lower())
    return [tuple(words)] if words else []


@dataclass(frozen=True, eq=False)
class Language:
    tag: str
    name: str
    folder: Path
    """It holds `common_words.txt` and `out_of_grammar.gram`, and `fitted.json` once that is made."""

    phones: Mapping[str, str]
    """Its own phones in IPA, each with the nearest of the network's. English has none but the network's."""
    pronunciations: Callable[[str, list[Pronunciation]], list[Pronunciation]]
    """Of a lower-case word, given those in the bundle's dictionary. With none, the bundle's G2P guesses."""

    hesitations: tuple[str, ...]
    """Typed text may drop these, since they are never words."""
    courtesies: frozenset[str]
    """Tokens after an answer that are not worth waiting for."""
    thanks: tuple[str, ...]
    """The words of longer courtesies. The others count only after the first."""
    corrections: tuple[str, ...]
    """What callers say to take back an answer."""

    spoken_forms: Callable[[str, Known], list[tuple[str, ...]]] = plain_words
    """The ways to say a grammar's token as plain words, the likeliest first."""
    builtins: BuiltinPhrasings | None = None
    hesitation_vowel: str | None = None
    """One of `phones`, where callers do not hesitate with the vowel of "uh"."""
    ipa_aliases: Mapping[str, str] = field(default_factory=dict)
    """Other symbols that lexicons use for `phones`."""
    ngram_words: tuple[str, ...] = ()
    """What every caller says, the likeliest first. N-gram models add them to their examples' words."""

    @cached_property
    def alphabets(self) -> Alphabets:
        return alphabets_with(self.phones, self.ipa_aliases) if self.phones else ALPHABETS

    @property
    def common_words(self) -> Path:
        """A comment line, and then the words that compete with a short sentence."""
        return self.folder / "common_words.txt"

    @property
    def out_of_grammar(self) -> Path:
        """A grammar of what callers say in place of an answer."""
        return self.folder / "out_of_grammar.gram"

    def nearest(self, said: Pronunciation) -> Pronunciation:
        """In the network's phones."""
        return tuple(near for phone in said for near in self.phones.get(phone, phone).split())
