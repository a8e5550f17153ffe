"""Reads phonetic transcriptions by a language's tables."""

import re
import unicodedata
from itertools import groupby

from hearline.errors import HearlineError
from hearline.grammar.errors import excerpt
from hearline.languages.arpabet import Alphabets, PhoneTable
from hearline.languages.language import Pronunciation

# Length, aspiration, ties and other fine detail, but not the marks that the table uses.
# Those stay too that make one of the language's phones with the letter before.
_IPA_DETAIL = re.compile("[:ːˑʰʲʷˠˤʼ˥-˩\u200b-\u200d]|(?![\u0327\u0329])[\u0300-\u036f]")
_X_SAMPA_DETAIL = re.compile(r":\\?|(?<=t)_(?=S)|(?<=d)_(?=Z)|_.")


class AlphabetError(HearlineError):
    """A transcription, or the name of its alphabet, cannot be read."""


def _longest_first(text: str, table: PhoneTable, alphabet: str) -> Pronunciation:
    phones: list[str] = []
    for run in text.split():
        start = 0
        while start < len(run):
            symbol = next(
                (run[start:end] for end in range(start + 4, start, -1) if run[start:end] in table), ""
            )
            if not symbol:
                raise AlphabetError(f"{run[start]!r} is not a known {alphabet} symbol")
            phones += table[symbol]
            start += len(symbol)
    return tuple(phones)


def _read_ipa(tables: Alphabets, text: str) -> Pronunciation:
    text = tables.respell(unicodedata.normalize("NFD", text))
    bare = _IPA_DETAIL.sub(
        lambda mark: mark[0] if text[max(mark.start() - 1, 0) : mark.end()] in tables.ipa else "", text
    )
    return _longest_first(bare, tables.ipa, "IPA")


def _read_x_sampa(tables: Alphabets, text: str) -> Pronunciation:
    text = tables.respell(text).replace("_=", "=")
    return _longest_first(_X_SAMPA_DETAIL.sub("", text), tables.x_sampa, "X-SAMPA")


def _read_nuance(tables: Alphabets, text: str) -> Pronunciation:
    """A symbol is doubled to make its sound longer."""
    phones = _longest_first(text.replace("#sil#", " "), tables.nuance, "Nuance")
    return tuple(phone for phone, _ in groupby(phones))


def _read_arpabet(tables: Alphabets, text: str) -> Pronunciation:
    """Microsoft's older SAPI set is the same, with marks of its own."""
    phones: list[str] = []
    for symbol in text.split():
        name = symbol.upper().strip("012.-&_,!?")
        if name not in tables.arpabet:
            raise AlphabetError(f"{excerpt(symbol)} is not an ARPAbet phone")
        phones += tables.arpabet[name]
    return tuple(phones)


def _read_ups(tables: Alphabets, text: str) -> Pronunciation:
    phones: list[str] = []
    left = text.upper().replace("+", " + ").split()[::-1]
    while left:
        symbol = left.pop()
        is_joined = left[-1:] == ["+"]
        if is_joined:
            left.pop()
        pair = tables.ups_pairs.get(f"{symbol},{left[-1]}") if left else None
        if pair and (is_joined or pair == ["ER"]):
            phones += pair
            left.pop()
        elif symbol in tables.ups:
            phones += tables.ups[symbol]
        else:
            raise AlphabetError(f"{excerpt(symbol)} is not a known UPS phone")
    return tuple(phones)


def read_phones(text: str, alphabet: str, tables: Alphabets) -> Pronunciation:
    """PLS names only "ipa". Vendors spell the others in many ways, such as "x-cmu" and "cmu-arpabet"."""
    name = alphabet.strip().lower()
    if name in ("ipa", "x-ipa"):
        return _read_ipa(tables, text)
    if "nuance" in name:
        return _read_nuance(tables, text)
    if name.endswith("ups"):
        return _read_ups(tables, text)
    if name.endswith("sampa"):
        return _read_x_sampa(tables, text)
    if "arpa" in name or "cmu" in name or name.endswith("sapi"):
        return _read_arpabet(tables, text)
    raise AlphabetError(f"the alphabet {excerpt(alphabet)} is not supported: use ipa, x-sampa or x-arpabet")
