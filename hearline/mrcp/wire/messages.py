"""Requests, responses and events, and their bytes (RFC 6787 section 5)."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

COMPLETE = "COMPLETE"
IN_PROGRESS = "IN-PROGRESS"
PENDING = "PENDING"

_CONTROLS = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]+")
# UniMRCP reads into 1024-byte buffers, and cannot parse a header line that is longer.
MAX_REASON_BYTES = 400


class Status(IntEnum):
    """Section 5.4."""

    SUCCESS = 200
    SOME_HEADERS_IGNORED = 201
    METHOD_NOT_ALLOWED = 401
    NOT_VALID_IN_THIS_STATE = 402
    UNSUPPORTED_HEADER = 403
    ILLEGAL_VALUE = 404
    NO_SUCH_RESOURCE = 405
    HEADER_MISSING = 406
    FAILED = 407
    UNSUPPORTED_VALUE = 409
    OUT_OF_ORDER = 410
    VERSION_NOT_SUPPORTED = 502
    TOO_LARGE = 504


@dataclass(init=False, unsafe_hash=True, slots=True)
class Headers:
    """Header fields in their order and spelling. Look-up ignores case."""

    _fields: tuple[tuple[str, str], ...]

    def __init__(self, fields: Mapping[str, str] | Iterable[tuple[str, str]] = ()) -> None:
        self._fields = tuple(fields.items() if isinstance(fields, Mapping) else fields)

    def get_all(self, name: str) -> list[str]:
        wanted = name.lower()
        return [value for key, value in self._fields if key.lower() == wanted]

    def get(self, name: str, default: str = "") -> str:
        """The last value of this name."""
        values = self.get_all(name)
        return values[-1] if values else default

    def __contains__(self, name: str) -> bool:
        return bool(self.get_all(name))

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._fields)


@dataclass(frozen=True, slots=True)
class Request:
    """In all three kinds of message, `headers` leaves out Channel-Identifier and Content-Length."""

    method: str
    request_id: int
    channel: str
    headers: Headers = field(default_factory=Headers)
    body: bytes = b""

    def to_bytes(self) -> bytes:
        return _serialize(f"{self.method} {self.request_id}", self)

    def reply(
        self, status: int, state: str = COMPLETE, headers: Iterable[tuple[str, str]] = (), body: bytes = b""
    ) -> "Response":
        return Response(self.request_id, status, state, self.channel, Headers(headers), body)

    def refuse(self, status: int, reason: str, headers: Iterable[tuple[str, str]] = ()) -> "Response":
        return self.reply(status, COMPLETE, [*headers, reason_header(reason)])


@dataclass(frozen=True, slots=True)
class Response:
    request_id: int
    status: int
    state: str
    channel: str
    headers: Headers = field(default_factory=Headers)
    body: bytes = b""

    def to_bytes(self) -> bytes:
        return _serialize(f"{self.request_id} {self.status:d} {self.state}", self)


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    request_id: int
    state: str
    channel: str
    headers: Headers = field(default_factory=Headers)
    body: bytes = b""

    def to_bytes(self) -> bytes:
        return _serialize(f"{self.name} {self.request_id} {self.state}", self)


Message = Request | Response | Event


def one_line(text: str, max_bytes: int = MAX_REASON_BYTES) -> str:
    """Text made fit for a header or a log line: no control characters, and cut to a length."""
    data = _CONTROLS.sub(" ", text).encode(errors="replace")
    if len(data) <= max_bytes:
        return data.decode()
    return data[: max_bytes - 3].decode(errors="ignore") + "..."


def quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def unquoted(text: str) -> str:
    if len(text) >= 2 and text[0] == text[-1] == '"':
        return re.sub(r"\\(.)", r"\1", text[1:-1])
    return text


def reason_header(reason: str) -> tuple[str, str]:
    return "Completion-Reason", quoted(one_line(reason))


def head_and_body(start: str, fields: Iterable[tuple[str, str]], body: bytes) -> bytes:
    """As MRCP and RTSP both write a message."""
    length = [("Content-Length", str(len(body)))] if body else []
    lines = [start, *(f"{name}: {value}".rstrip() for name, value in (*fields, *length)), ""]
    return "".join(_CONTROLS.sub(" ", line) + "\r\n" for line in lines).encode(errors="replace") + body


def _serialize(start: str, message: Message) -> bytes:
    channel = [("Channel-Identifier", message.channel)] if message.channel else []
    rest = head_and_body(f" {start}", [*channel, *message.headers], message.body)
    # The length counts its own digits.
    without_digits = len(b"MRCP/2.0 ") + len(rest)
    length = without_digits + len(str(without_digits + len(str(without_digits))))
    return b"MRCP/2.0 %d" % length + rest
