"""Lexical stress, which the recognizer's dictionary and its guesses leave out.

English stress follows from a word's length and ending. The table holds the usual pattern of each ending
where that differs from a shorter one's, down to single words. So it is exact for the CMU dictionary, from
which `training/stress.py` makes it, and it guesses for other words.
"""

from functools import cache
from pathlib import Path

from hearline.languages.language import Pronunciation
from hearline.recognizer.pronunciation.phones import encode_phones
from hearline.recognizer.pronunciation.storage import read_arrays

STRESS_FILE = Path(__file__).with_name("stress.npz")
VERSION = 1


def is_vowel(phone: str) -> bool:
    return phone[0] in "AEIOU"


def key_of(word: str, phones: Pronunciation) -> bytes:
    """The number of syllables, the phones from the last, and then the spelling, in printable bytes."""
    codes = bytes([min(sum(map(is_vowel, phones)), 60)]) + encode_phones(reversed(phones))
    return bytes(code + 48 for code in codes) + f"/{word}/".encode()


@cache
def _table() -> dict[bytes, bytes]:
    return dict(
        line.split() for line in read_arrays(STRESS_FILE, VERSION, ["lines"])["lines"].tobytes().splitlines()
    )


def with_stress(word: str, phones: Pronunciation, table: dict[bytes, bytes] | None = None) -> Pronunciation:
    """Each vowel gets 1 for primary stress, 2 for secondary, or 0."""
    key, table = key_of(word, phones), table or _table()
    endings = (key[:length] for length in range(len(key), 0, -1))
    pattern = iter(next((table[ending] for ending in endings if ending in table), b"1").decode())
    return tuple(phone + next(pattern, "0") if is_vowel(phone) else phone for phone in phones)
