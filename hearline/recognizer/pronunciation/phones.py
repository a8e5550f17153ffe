"""The phone set, and the one-byte codes that stored pronunciations use."""

from collections.abc import Iterable

Pronunciation = tuple[str, ...]

PHONES: tuple[str, ...] = (
    *("AA", "AE", "AH", "AO", "AW", "AY", "B", "CH", "D", "DH", "EH", "ER", "EY"),
    *("F", "G", "HH", "IH", "IY", "JH", "K", "L", "M", "N", "NG", "OW", "OY"),
    *("P", "R", "S", "SH", "T", "TH", "UH", "UW", "V", "W", "Y", "Z", "ZH"),
)
PAUSE = "_"
"""Stands between the words of a token that is spoken as several."""

_CODES = {phone: code for code, phone in enumerate(PHONES)}


def encode_phones(phones: Iterable[str]) -> bytes:
    return bytes(_CODES[phone] for phone in phones)


def decode_phones(codes: bytes) -> Pronunciation:
    return tuple([PHONES[code] for code in codes])
