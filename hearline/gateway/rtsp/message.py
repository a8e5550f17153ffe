"""RTSP's messages, to and from a connection's bytes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from hearline.mrcp.waveforms import bare_type
from hearline.mrcp.wire.framer import MAX_HEAD_BYTES, parse_fields
from hearline.mrcp.wire.messages import Headers, head_and_body, one_line, quoted

VERSION = "RTSP/1.0"
MRCP_TYPE, SDP_TYPE = "application/mrcp", "application/sdp"

_REQUEST_LINE = re.compile(r"([A-Za-z_]{1,32})[ \t]+(\S+)[ \t]+(RTSP/[0-9]{1,2}\.[0-9]{1,2})")
_END_OF_HEAD = re.compile(rb"\n\r?\n")
_BLANK_LINES = re.compile(rb"[\r\n]*")
_NUMBER = re.compile(r"[0-9]{1,19}")
_PHRASES = {
    200: "OK",
    400: "Bad Request",
    404: "Not Found",
    405: "Method Not Allowed",
    406: "Not Acceptable",
    413: "Request Entity Too Large",
    415: "Unsupported Media Type",
    454: "Session Not Found",
    455: "Method Not Valid in This State",
    461: "Unsupported Transport",
    500: "Internal Server Error",
    503: "Service Unavailable",
    505: "RTSP Version Not Supported",
    551: "Option not supported",
}

Fields = Iterable[tuple[str, str]]


@dataclass(frozen=True, slots=True)
class Request:
    method: str
    url: str
    headers: Headers
    body: bytes = b""

    @property
    def session(self) -> str:
        return self.headers.get("Session").partition(";")[0].strip()

    @property
    def content_type(self) -> str:
        return bare_type(self.headers.get("Content-Type"))

    def to_bytes(self) -> bytes:
        return head_and_body(f"{self.method} {self.url} {VERSION}", self.headers, self.body)

    def reply(self, status: int, headers: Fields = (), body: bytes = b"") -> bytes:
        copied = {"CSeq": self.headers.get("CSeq"), "Session": self.session}
        fields = {name: one_line(value) for name, value in copied.items() if value} | dict(headers)
        return head_and_body(f"{VERSION} {status} {_PHRASES.get(status, 'Error')}", fields.items(), body)

    def refuse(self, status: int, cause: str, headers: Fields = ()) -> bytes:
        return self.reply(status, [*headers, ("Warning", f"399 hearline {quoted(one_line(cause))}")])


@dataclass(frozen=True, slots=True)
class BadMessage:
    """After a fatal one, nothing shows where the next message begins."""

    status: int
    reason: str
    headers: Headers
    fatal: bool = False

    def response(self) -> bytes:
        return Request("", "", self.headers).refuse(self.status, self.reason)


class Framer:
    """Gives a client's requests. Its responses, which only acknowledge our events, are dropped."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._buffer = bytearray()
        self._searched = 0
        self._awaiting_body: Request | None = None
        self._body_bytes = 0
        """Of the message whose head has been read. They are skipped unless a request awaits them."""
        self._broken = False

    @property
    def mid_message(self) -> bool:
        return bool(self._buffer or self._body_bytes)

    def feed(self, data: bytes) -> list[Request | BadMessage]:
        buffer = self._buffer
        buffer += data
        items: list[Request | BadMessage] = []
        while not self._broken:
            if request := self._awaiting_body:
                if len(buffer) < self._body_bytes:
                    return items
                items.append(replace(request, body=bytes(buffer[: self._body_bytes])))
                self._awaiting_body = None
            passed = min(self._body_bytes, len(buffer))
            self._body_bytes -= passed
            blank = _BLANK_LINES.match(buffer, passed)
            del buffer[: blank.end() if blank else passed]
            if end := _END_OF_HEAD.search(buffer, self._searched, MAX_HEAD_BYTES):
                bad = self._read_head(buffer[: end.start()].decode(errors="replace"))
                del buffer[: end.end()]
                self._searched = 0
            elif len(buffer) >= MAX_HEAD_BYTES:
                bad = BadMessage(413, f"the header section is over {MAX_HEAD_BYTES} bytes", Headers(), True)
            else:
                self._searched = max(len(buffer) - 2, 0)
                return items
            if bad:
                items.append(bad)
                self._broken = bad.fatal
        buffer.clear()
        return items

    def close(self) -> None:
        self._broken = True
        self._buffer.clear()

    def _read_head(self, head: str) -> BadMessage | None:
        first, *lines = head.split("\n")
        headers, start = parse_fields(lines), _REQUEST_LINE.fullmatch(first.strip())
        if not (start or first.startswith("RTSP/")):
            return BadMessage(400, "the data does not begin with an RTSP request line", headers, True)
        if not _NUMBER.fullmatch(length := headers.get("Content-Length") or "0"):
            return BadMessage(400, "Content-Length is not a number", headers, True)
        self._body_bytes = int(length)
        if start is None:
            return None
        if start[3] != VERSION:
            return BadMessage(505, f"only {VERSION} is supported", headers)
        if not _NUMBER.fullmatch(headers.get("CSeq")):
            return BadMessage(400, "CSeq is missing, or is not a number", headers)
        if self._body_bytes > self._max_bytes:
            return BadMessage(413, f"the body has {length} bytes; the limit is {self._max_bytes}", headers)
        self._awaiting_body = Request(start[1].upper(), start[2], headers)
        return None
