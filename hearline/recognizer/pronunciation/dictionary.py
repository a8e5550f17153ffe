"""The bundle's dictionary, held in flat arrays, which are small and need no parsing."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hearline.languages.language import Pronunciation
from hearline.recognizer.pronunciation.phones import decode_phones, encode_phones
from hearline.recognizer.pronunciation.storage import read_arrays, write_arrays

DICTIONARY_FILE = "lexicon.npz"
_VERSION = 1
_NEXT_VARIANT = b"\xfe"
_NEXT_WORD = b"\xff"


class Dictionary:
    """Lower-case words and their pronunciations, the usual one first."""

    def __init__(self, words: NDArray[np.bytes_], phones: NDArray[np.uint8]) -> None:
        self._words = words
        self._phones = phones.tobytes()
        self._ends = np.flatnonzero(phones == _NEXT_WORD[0]).astype(np.int32)

    @classmethod
    def from_entries(cls, entries: Mapping[str, Sequence[Pronunciation]]) -> Self:
        words = sorted(entries, key=str.encode)
        phones = b"".join(
            _NEXT_VARIANT.join(map(encode_phones, entries[word])) + _NEXT_WORD for word in words
        )
        return cls(np.array([word.encode() for word in words]), np.frombuffer(phones, np.uint8))

    @classmethod
    def load(cls, bundle_dir: Path) -> Self:
        arrays = read_arrays(bundle_dir / DICTIONARY_FILE, _VERSION, ("words", "phones"))
        return cls(arrays["words"], arrays["phones"])

    def save(self, bundle_dir: Path) -> None:
        phones = np.frombuffer(self._phones, np.uint8)
        write_arrays(bundle_dir / DICTIONARY_FILE, _VERSION, {"words": self._words, "phones": phones})

    def entries(self) -> dict[str, list[Pronunciation]]:
        return {word: self.lookup(word) for word in map(bytes.decode, self._words)}

    def __contains__(self, word: str) -> bool:
        return self._index(word) is not None

    def lookup(self, word: str) -> list[Pronunciation]:
        """Empty for a word that is not listed."""
        index = self._index(word)
        if index is None:
            return []
        start = self._ends[index - 1] + 1 if index else 0
        return [
            decode_phones(codes) for codes in self._phones[start : self._ends[index]].split(_NEXT_VARIANT)
        ]

    def _index(self, word: str) -> int | None:
        key = word.encode(errors="replace")
        if len(key) > self._words.itemsize:  # numpy would widen a copy of the whole array
            return None
        index = int(self._words.searchsorted(key))
        return index if index < len(self._words) and self._words[index] == key else None
