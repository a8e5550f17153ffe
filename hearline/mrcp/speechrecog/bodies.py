"""The grammars and text that a request's body names or holds (section 9.5.1)."""

import math
import re
from dataclasses import dataclass, field
from urllib.parse import urljoin

from hearline import compression, multipart
from hearline.grammar import Document
from hearline.mrcp.speechrecog.causes import Cause, Failure
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.speechrecog.waveforms import bare_type
from hearline.mrcp.wire.messages import Headers, unquoted
from hearline.redaction import redact_uri

MAX_NESTING = 4
MAX_URI_BYTES = 8192

_GRAMMAR_OPENING = re.compile(rb"(\xef\xbb\xbf)?\s*+(#ABNF|#JSGF|;GSL|<[?!]|<([\w.-]++:)?grammar[\s>])")
_URI_OPENING = re.compile(rb"\s*+(builtin|session|personal|https?|file):\S")
_REFERENCE = re.compile(r"<([^<>]*)>(.*)")


@dataclass(frozen=True, slots=True)
class Inline:
    content_id: str
    document: Document
    """Its URI is the base for the grammar's references, and may be empty."""


@dataclass(frozen=True, slots=True)
class Reference:
    content_id: str
    """That of the list in which it stands."""
    written: str
    uri: str
    weight: float = 1.0


@dataclass(slots=True)
class Body:
    grammars: list[Inline | Reference] = field(default_factory=list)
    """In order of precedence."""
    text: str | None = None
    """The part that `text_id` named."""


def content_id(value: str) -> str:
    """RFC 2392 puts an id in angle brackets, and most clients leave them off."""
    return value.strip().removeprefix("<").removesuffix(">")


def read_body(headers: Headers, data: bytes, settings: ChannelSettings, text_id: str = "") -> Body:
    reader = _Reader(settings, text_id)
    reader.read(headers, data, "", 0)
    return reader.body


class _Reader:
    def __init__(self, settings: ChannelSettings, text_id: str) -> None:
        self.body = Body()
        self._max_grammars = settings.max_active_grammars
        self._max_bytes = self._bytes_left = settings.max_decoded_bytes
        self._parts_left = 2 * settings.max_active_grammars
        self._text_id = text_id

    def read(self, headers: Headers, data: bytes, base: str, depth: int) -> None:
        data = self._decoded(headers.get("Content-Encoding"), data)
        base = _resolved(base, headers.get("Content-Base"))
        kind, name = bare_type(headers.get("Content-Type")), content_id(headers.get("Content-Id"))
        charset = _parameter(headers.get("Content-Type"), "charset")
        if not data.strip():
            return
        # Clients guess the type from a grammar's opening, or take it from a profile, so the content decides.
        is_list = kind in ("text/uri-list", "text/grammar-ref-list") or _URI_OPENING.match(data)
        if kind.startswith("multipart/"):
            self._read_parts(_parameter(headers.get("Content-Type"), "boundary"), data, base, depth)
        elif name and name == self._text_id and kind == "text/plain":
            self.body.text = _text(data, charset)
        elif is_list and not _GRAMMAR_OPENING.match(data):
            for line in re.finditer(r"[^\r\n]+", _text(data, charset)):
                if (text := line[0].strip()) and not text.startswith("#"):
                    self._add(_reference(name, text, base))
        else:
            location = _resolved(base, headers.get("Content-Location"))
            self._add(Inline(name, Document(data, location, headers.get("Content-Type") or None)))

    def _add(self, grammar: Inline | Reference) -> None:
        if len(self.body.grammars) >= self._max_grammars:
            raise _unreadable(f"a request may have at most {self._max_grammars} grammars")
        self.body.grammars.append(grammar)

    def _read_parts(self, boundary: str, data: bytes, base: str, depth: int) -> None:
        if depth >= MAX_NESTING:
            raise _unreadable(f"multipart bodies may nest at most {MAX_NESTING} deep")
        try:
            parts = multipart.split(data, boundary.encode(), self._parts_left)
        except multipart.TooManyParts:
            raise _unreadable(f"a body may have at most {2 * self._max_grammars} parts") from None
        except multipart.MultipartError as error:
            raise _unreadable(str(error)) from error
        self._parts_left -= len(parts)
        for headers, content in parts:
            self.read(Headers(headers), content, base, depth + 1)

    def _decoded(self, encodings: str, data: bytes) -> bytes:
        for encoding in reversed(encodings.lower().replace(",", " ").split()):
            if encoding in compression.ENCODINGS:
                data = self._inflated(data)
            elif encoding not in ("identity", "utf-8"):  # a character set here is a slip that harms nothing
                raise _unreadable(f"Content-Encoding {encoding} is not supported; use gzip or deflate")
        return data

    def _inflated(self, data: bytes) -> bytes:
        try:
            data = compression.inflate(data, self._bytes_left)
        except compression.InflatedTooLarge:
            raise _unreadable(f"the body is over {self._max_bytes} bytes when decompressed") from None
        except compression.InflateError as error:
            raise _unreadable(str(error)) from error
        self._bytes_left -= len(data)
        return data


def _reference(list_id: str, line: str, base: str) -> Reference:
    if len(line) > MAX_URI_BYTES:
        raise _unreadable(f"a URI may have at most {MAX_URI_BYTES} characters")
    bracketed = _REFERENCE.fullmatch(line)
    uri = bracketed[1].strip() if bracketed else line
    stated = _parameter(bracketed[2], "weight") if bracketed else ""
    try:
        weight = float(stated or 1)
    except ValueError:
        weight = math.nan
    if not 0 < weight < math.inf:
        raise _unreadable(f"the weight of {redact_uri(uri)} must be a number above 0")
    return Reference(list_id, uri, _resolved(base, uri), weight)


def _resolved(base: str, uri: str) -> str:
    try:
        return urljoin(base, uri)
    except ValueError as error:
        reason = f"{redact_uri(uri)} is not a valid URI against the base {redact_uri(base)}"
        raise _unreadable(reason) from error


def _parameter(value: str, name: str) -> str:
    found = re.search(rf';\s*+{name}\s*+=\s*+("[^"]*"|[^;\s]*)', value, re.IGNORECASE)
    return unquoted(found[1]) if found else ""


def _text(data: bytes, charset: str) -> str:
    if not re.fullmatch(
        r"|utf-?(8|16|32).{0,3}|(us-)?ascii|iso-?8859-.*|latin-?1|(windows-|cp)125.", charset.lower()
    ):
        raise _unreadable(f"the charset {charset} is not supported; use UTF-8")
    try:
        return data.decode(charset or "utf-8").removeprefix("\ufeff")
    except (LookupError, ValueError) as error:
        raise _unreadable(f"the body is not text in the charset {charset or 'UTF-8'}") from error


def _unreadable(reason: str) -> Failure:
    return Failure(Cause.GRAMMAR_LOAD_FAILURE, reason)
