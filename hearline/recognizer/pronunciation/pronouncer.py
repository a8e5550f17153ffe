"""Tokens to phones."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from hearline.errors import HearlineError
from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.recognizer.pronunciation.phones import Pronunciation


class Pronouncer:
    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary

    @classmethod
    def load(cls, bundle_dir: Path) -> Self:
        return cls(Dictionary.load(bundle_dir))

    def pronounce(self, tokens: Sequence[str], lexicons: Sequence[object] = ()) -> list[list[Pronunciation]]:
        found = [self.dictionary.lookup(token.lower()) for token in tokens]
        for token, pronunciations in zip(tokens, found, strict=True):
            if not pronunciations and any(map(str.isalnum, token)):
                raise HearlineError(f"no pronunciation for {token!r}")
        return found

    def is_guessed(self, token: str) -> bool:
        return token.lower() not in self.dictionary
