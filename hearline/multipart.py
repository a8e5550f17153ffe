"""Splits multipart bodies (RFC 2046 section 5.1) for SIP, MRCP and HTTP.

Libraries either need the whole body in memory, or refuse the bare line feeds of SIP and MRCP clients.
"""

import io
import re
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from hearline.errors import HearlineError

MAX_BOUNDARY_BYTES = 200
MAX_HEAD_BYTES = 16 << 10
_MAX_PADDING = 256
_UNDECIDED_BYTES = MAX_BOUNDARY_BYTES + _MAX_PADDING + 8
"""So many at the end of what has come may yet turn out to be a delimiter."""
_HEAD_END = re.compile(rb"\n\r?\n")
_FOLD = re.compile(r"\r?\n[ \t]+")
_FIELD = re.compile(r"^([^\s:]++)[ \t]*+:(.*)", re.MULTILINE)

Fields = list[tuple[str, str]]


class MultipartError(HearlineError):
    pass


class TooManyParts(MultipartError):
    pass


class Part(NamedTuple):
    headers: Fields
    content: bytes


def split(body: bytes, boundary: bytes, max_parts: int) -> list[Part]:
    """The closing delimiter may be missing."""
    parser = Parser(boundary, max_parts)
    parser.write(body)
    return parser.finish()


class Parser:
    """Takes a body in pieces. If `file_for` gives a file for a part's headers, the content goes there."""

    def __init__(
        self, boundary: bytes, max_parts: int, file_for: Callable[[Fields], BinaryIO | None] = lambda _: None
    ) -> None:
        if not 0 < len(boundary) <= MAX_BOUNDARY_BYTES:
            raise MultipartError(
                f"the multipart body has no boundary of 1 to {MAX_BOUNDARY_BYTES} characters"
            )
        self.is_closed = False
        """Whether the closing delimiter has come."""
        # A nested boundary may begin with the outer one, so what follows counts. C clients end with a zero.
        ending = rb"(?:(--)(?=[\s\0])|[ \t\r]{0,%d}+(?=\n))" % _MAX_PADDING
        self._delimiter = re.compile(rb"\n--" + re.escape(boundary) + ending)
        self._max_parts = max_parts
        self._file_for = file_for
        self._pending = b"\n"
        self._parts: list[tuple[Fields, io.BytesIO]] = []
        self._head: bytes | None = None
        self._file: BinaryIO | None = None

    def write(self, data: bytes) -> None:
        self._scan(data, _UNDECIDED_BYTES)

    def finish(self) -> list[Part]:
        self._scan(b"\n", 1)  # The line feed ends a last delimiter, and is no content.
        if not (self._parts or self.is_closed):
            raise MultipartError("the multipart body does not contain its boundary")
        self._end_head()
        return [Part(headers, content.getvalue()) for headers, content in self._parts]

    def _scan(self, data: bytes, kept: int) -> None:
        if self.is_closed:
            return
        data, at = self._pending + data, 0
        for found in self._delimiter.finditer(data):
            self._take(data, at, found.start() - data.endswith(b"\r", at, found.start()))
            self._end_head()
            if found[1]:
                self.is_closed = True
                return
            if len(self._parts) >= self._max_parts:
                raise TooManyParts(f"the multipart body has more than {self._max_parts} parts")
            self._parts.append(([], io.BytesIO()))
            self._head, self._file, at = b"", None, found.end()
        end = max(at, len(data) - kept)
        self._take(data, at, end)
        self._pending = data[end:]

    def _take(self, data: bytes, start: int, end: int) -> None:
        if self._head is not None:
            known = len(self._head)
            self._head += data[start : min(end, start + MAX_HEAD_BYTES + 1 - known)]
            if blank := _HEAD_END.search(self._head, max(known - 2, 0)):
                self._head, start = self._head[: blank.start()], start + blank.end() - known
                self._end_head()
            elif len(self._head) > MAX_HEAD_BYTES:
                raise MultipartError(
                    f"the multipart body is malformed: a part's headers pass {MAX_HEAD_BYTES:,} bytes"
                )
        if self._file:
            self._file.write(memoryview(data)[start:end])

    def _end_head(self) -> None:
        if self._head is not None:
            headers, content = self._parts[-1]
            head = _FOLD.sub(" ", self._head.decode(errors="replace"))
            headers += [(name, value.strip()) for name, value in _FIELD.findall(head)]
            self._head, self._file = None, self._file_for(headers) or content
