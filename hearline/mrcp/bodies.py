"""The parts of a body, decompressed and with their base URIs (RFC 6787 sections 6.2.6 to 6.2.10)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import urljoin

from hearline import compression, multipart
from hearline.errors import HearlineError
from hearline.grammar import Document
from hearline.mrcp.waveforms import bare_type
from hearline.mrcp.wire.messages import Headers, unquoted
from hearline.redaction import redact_uri

MAX_NESTING = 4
MAX_URI_BYTES = 8192

_CHARSETS = re.compile(r"|utf-?(8|16|32).{0,3}|(us-)?ascii|iso-?8859-.*|latin-?1|(windows-|cp)125.")


class BodyError(HearlineError):
    """A body cannot be read, or is past a limit."""


@dataclass(frozen=True, slots=True)
class Part:
    headers: Headers
    data: bytes = field(repr=False)
    base: str

    @property
    def kind(self) -> str:
        return bare_type(self.headers.get("Content-Type"))

    @property
    def name(self) -> str:
        return content_id(self.headers.get("Content-Id"))

    def document(self) -> Document:
        location = resolved(self.base, self.headers.get("Content-Location"))
        return Document(self.data, location, self.headers.get("Content-Type") or None)

    def text(self) -> str:
        charset = parameter(self.headers.get("Content-Type"), "charset")
        if not _CHARSETS.fullmatch(charset.lower()):
            raise BodyError(f"the charset {charset} is not supported; use UTF-8")
        try:
            return self.data.decode(charset or "utf-8").removeprefix("\ufeff")
        except (LookupError, ValueError) as error:
            raise BodyError(f"the body is not text in the charset {charset or 'UTF-8'}") from error

    def uri_lines(self) -> Iterator[str]:
        """Of a list of URIs (RFC 2483)."""
        for found in re.finditer(r"[^\r\n]+", self.text()):
            if (line := found[0].strip()) and not line.startswith("#"):
                if len(line) > MAX_URI_BYTES:
                    raise BodyError(f"a URI may have at most {MAX_URI_BYTES} characters")
                yield line


def content_id(value: str) -> str:
    """RFC 2392 puts an id in angle brackets, and most clients leave them off."""
    return value.strip().removeprefix("<").removesuffix(">")


def read_parts(headers: Headers, data: bytes, max_parts: int, max_bytes: int) -> Iterator[Part]:
    """Those that are not empty, in order. A body that is not multipart is its one part."""
    return _Reader(max_parts, max_bytes).read(headers, data, "", 0)


class _Reader:
    def __init__(self, max_parts: int, max_bytes: int) -> None:
        self._max_parts = self._parts_left = max_parts
        self._max_bytes = self._bytes_left = max_bytes

    def read(self, headers: Headers, data: bytes, base: str, depth: int) -> Iterator[Part]:
        data = self._decoded(headers.get("Content-Encoding"), data)
        part = Part(headers, data, resolved(base, headers.get("Content-Base")))
        if not data.strip():
            return
        if not part.kind.startswith("multipart/"):
            yield part
            return
        for fields, content in self._split(part, depth):
            yield from self.read(Headers(fields), content, part.base, depth + 1)

    def _split(self, whole: Part, depth: int) -> list[multipart.Part]:
        if depth >= MAX_NESTING:
            raise BodyError(f"multipart bodies may nest at most {MAX_NESTING} deep")
        boundary = parameter(whole.headers.get("Content-Type"), "boundary")
        try:
            parts = multipart.split(whole.data, boundary.encode(), self._parts_left)
        except multipart.TooManyParts:
            raise BodyError(f"a body may have at most {self._max_parts} parts") from None
        except multipart.MultipartError as error:
            raise BodyError(str(error)) from error
        self._parts_left -= len(parts)
        return parts

    def _decoded(self, encodings: str, data: bytes) -> bytes:
        for encoding in reversed(encodings.lower().replace(",", " ").split()):
            if encoding in compression.ENCODINGS:
                data = self._inflated(data)
            elif encoding not in ("identity", "utf-8"):  # a character set here is a slip that harms nothing
                raise BodyError(f"Content-Encoding {encoding} is not supported; use gzip or deflate")
        return data

    def _inflated(self, data: bytes) -> bytes:
        try:
            data = compression.inflate(data, self._bytes_left)
        except compression.InflatedTooLarge:
            raise BodyError(f"the body is over {self._max_bytes} bytes when decompressed") from None
        except compression.InflateError as error:
            raise BodyError(str(error)) from error
        self._bytes_left -= len(data)
        return data


def resolved(base: str, uri: str) -> str:
    try:
        return urljoin(base, uri)
    except ValueError as error:
        reason = f"{redact_uri(uri)} is not a valid URI against the base {redact_uri(base)}"
        raise BodyError(reason) from error


def parameter(value: str, name: str) -> str:
    found = re.search(rf';\s*+{name}\s*+=\s*+("[^"]*"|[^;\s]*)', value, re.IGNORECASE)
    return unquoted(found[1]) if found else ""
