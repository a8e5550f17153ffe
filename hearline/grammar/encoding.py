"""A document's bytes as text, by the encoding that it declares where that can be true."""

import codecs
import re
from collections.abc import Callable

from hearline import compression
from hearline.grammar import limits, offload
from hearline.grammar.errors import GrammarError, excerpt
from hearline.text import decode_text

# XML 1.0 appendix F: with no mark, a wide encoding is declared by the zeros of the first two characters.
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_DECLARATION = re.compile(
    rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)|#(?:ABNF|JSGF)[ \t]+[\w.]+[ \t]+([\w.:-]+)""", re.I
)
_CHARSET = re.compile(r"""charset\s*=\s*["']?([\w.:-]+)""", re.I)
_NOT_CHARSETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7", "undefined")


def charset_name(label: str) -> str | None:
    """Python's name for a character set, or None if the label is not one."""
    try:
        name = codecs.lookup(label).name
        if name in _NOT_CHARSETS:
            return None
        b"    ".decode(name, "ignore")
    except (LookupError, ValueError):
        return None
    return name


def grammar_text(source: bytes | str, media_type: str | None, uri: str, warn: Callable[[str], None]) -> str:
    """A grammar as it was saved or sent, perhaps compressed, as text whose lines end in LF."""
    if len(source) > limits.DOCUMENT_BYTES:
        raise limits.exceeded("document size", limits.DOCUMENT_BYTES, "bytes", uri)
    if isinstance(source, bytes) and source.startswith(compression.GZIP_MAGIC):
        source = _inflated(source, uri)
    text = source if isinstance(source, str) else decode(source, media_type, uri, warn)
    # C clients send their string's closing zero, and DOS editors a Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def decode(data: bytes, media_type: str | None, uri: str, warn: Callable[[str], None]) -> str:
    if wide := _ZEROS.get("".join("x" if byte else "0" for byte in data[:4])):
        return _decode_as(data, wide, uri)
    data = data.removeprefix(codecs.BOM_UTF8)
    text, found = decode_text(data)
    if found in ("utf_16", "utf_32"):
        return text
    if "\0" in text[2:4] and found != "utf_8":
        raise GrammarError("the text is UTF-16 or UTF-32, and is damaged or cut short", uri)
    label = _declared(data, media_type)
    declared = charset_name(label) if label else None
    if declared and declared.startswith("iso2022"):  # Its bytes are all ASCII.
        return _decode_as(data, declared, uri)
    if found == "utf_8":  # Editors save as UTF-8 and leave the declaration.
        if declared not in (None, "utf-8") and not text.isascii():
            warn(f"the text is UTF-8, though it is declared as {label}")
    elif label and not declared:
        raise GrammarError(f"the encoding {excerpt(label)} is not known", uri, 1)
    elif declared is None or declared == "ascii" or declared.startswith("utf"):
        warn("the text is not UTF-8 and declares no other 8-bit encoding, so it is read as Windows-1252")
    elif declared not in ("iso8859-1", "cp1252"):  # Files that say ISO-8859-1 hold Windows' curly quotes.
        return _decode_as(data, declared, uri)
    return text


def _inflated(data: bytes, uri: str) -> bytes:
    try:
        return compression.inflate(data, limits.INFLATED_BYTES, offload.note_steps)
    except compression.InflatedTooLarge:
        raise limits.exceeded("decompressed size", limits.INFLATED_BYTES, "bytes", uri) from None
    except compression.InflateError as error:
        raise GrammarError("the gzip data is damaged or cut short", uri) from error


def _declared(data: bytes, media_type: str | None) -> str | None:
    if found := _DECLARATION.search(data[:1024]):
        return (found[1] or found[2]).decode()
    charset = _CHARSET.search(media_type or "")
    return charset[1] if charset else None


def _decode_as(data: bytes, name: str, uri: str) -> str:
    try:
        return data.decode(name)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise GrammarError(f"byte {error.start} is not valid {name}", uri, line) from None
