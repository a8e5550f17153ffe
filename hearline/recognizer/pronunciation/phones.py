"""The network's phones, and the one-byte codes that stored pronunciations use."""

from collections.abc import Iterable

from hearline.languages import arpabet
from hearline.languages.language import Pronunciation

PHONES = arpabet.PHONES
"""Those of the network, in every bundle format."""
PAUSE = "_"
"""Stands between the words of a token that is spoken as several."""

_CODES = {phone: code for code, phone in enumerate(PHONES)}


def encode_phones(phones: Iterable[str]) -> bytes:
    return bytes(_CODES[phone] for phone in phones)


def decode_phones(codes: bytes) -> Pronunciation:
    return tuple([PHONES[code] for code in codes])
