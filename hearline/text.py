"""Bytes of unknown encoding as text."""

from charset_normalizer import from_bytes

# Given more, the library takes a short "José" for Chinese or Polish. Latin-1 fits any bytes.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def decode_text(data: bytes) -> tuple[str, str]:
    """The text and its encoding: that of a byte-order mark, else `utf_8` if it is valid, else Western."""
    # With next to no sample the first encoding that fits wins. Scoring would misread UTF-8 such as "€5".
    match = from_bytes(
        data,
        steps=1,
        chunk_size=1,
        threshold=float("inf"),
        cp_isolation=_ENCODINGS,
        preemptive_behaviour=False,
    )[0]
    return str(match), match.encoding


def line_not_utf8(data: bytes) -> int:
    """The first, for a message."""
    return data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
