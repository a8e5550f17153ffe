"""Cuts a connection's bytes into messages, wherever the reads were split.

A message states its size twice, in the start line and in Content-Length, and peers get either one wrong.
Many calls share a connection, so after a bad message the framer finds the next start line and goes on.
"""

import re
from collections.abc import Generator
from dataclasses import dataclass

from hearline.mrcp.wire.messages import (
    COMPLETE,
    IN_PROGRESS,
    PENDING,
    Event,
    Headers,
    Message,
    Request,
    Response,
    Status,
    one_line,
)

MAX_MESSAGE_BYTES = 8 * 1024 * 1024
MAX_HEAD_BYTES = 64 * 1024
# A length this many times the limit is no real message: waiting for its end would swallow all that follows.
_MOST_LIMITS_TO_SKIP = 16
# The usual miscount of message-length leaves out the start line, or its own digits.
_MOST_MISCOUNTED_BYTES = 64

_MAGIC = b"MRCP/"
_START = re.compile(r"MRCP/(\d{1,2})\.\d{1,2}[ \t]+(\d{1,19})[ \t]+(.*)", re.ASCII)
_BLANK_LINES = re.compile(rb"[\r\n]+")
_END_OF_HEAD = re.compile(rb"\n\r?\n|\n(?=MRCP/)")
_NAME = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_NUMBER = re.compile(r"[0-9]{1,19}")


@dataclass(frozen=True, slots=True)
class BadMessage:
    """Bytes that are no valid message. Send `response()` if there is one; close only if `fatal`."""

    status: Status
    reason: str
    request_id: int | None = None
    channel: str = ""
    fatal: bool = False

    def response(self) -> Response | None:
        if self.request_id is None:
            return None
        return Request("", self.request_id, self.channel).refuse(self.status, self.reason)


# A step of the parser yields None to wait for more bytes.
_Steps = Generator[Message | BadMessage | None, None, None]


class Framer:
    """One direction of one connection."""

    def __init__(self, max_bytes: int = MAX_MESSAGE_BYTES) -> None:
        self._max_bytes = max_bytes
        self._buffer = bytearray()
        self._broken = False
        self._inside_message = False
        self._steps = self._parse()

    @property
    def mid_message(self) -> bool:
        """Whether a message has begun and not ended."""
        return self._inside_message or bool(self._buffer)

    def feed(self, data: bytes) -> list[Message | BadMessage]:
        """The messages that these bytes complete. After a fatal BadMessage there are no more."""
        if self._broken:
            return []
        self._buffer += data
        items = []
        while (item := next(self._steps)) is not None:
            items.append(item)
            if isinstance(item, BadMessage) and item.fatal:
                self.close()
                break
        return items

    def close(self) -> None:
        """The parser and the framer refer to each other: without this, only a full collection frees them."""
        self._broken = True
        self._buffer.clear()
        self._steps.close()

    def _parse(self) -> _Steps:
        buffer = self._buffer
        spoke_mrcp = False
        while True:
            if blank := _BLANK_LINES.match(buffer):
                del buffer[: blank.end()]
            if buffer.startswith(_MAGIC):
                spoke_mrcp = True
                self._inside_message = True
                yield from self._read_message()
                self._inside_message = False
            elif _MAGIC.startswith(buffer):
                yield None
            else:
                reason = "the data does not begin with an MRCP start line"
                yield BadMessage(Status.ILLEGAL_VALUE, reason, fatal=not spoke_mrcp)
                yield from self._skip_to_start_line()

    def _skip_to_start_line(self) -> _Steps:
        buffer = self._buffer
        self._inside_message = False
        while (found := buffer.find(_MAGIC)) < 0:
            partial = buffer.rfind(_MAGIC[:1], -len(_MAGIC))
            del buffer[: partial if partial >= 0 else len(buffer)]
            yield None
        del buffer[:found]

    def _skip(self, count: int) -> _Steps:
        while count > len(self._buffer):
            count -= len(self._buffer)
            self._buffer.clear()
            yield None
        del self._buffer[:count]

    def _read_message(self) -> _Steps:
        buffer = self._buffer
        searched = 0
        while not (end := _END_OF_HEAD.search(buffer, searched, MAX_HEAD_BYTES)):
            if len(buffer) >= MAX_HEAD_BYTES:
                head = _Head(bytes(buffer[:MAX_HEAD_BYTES]))
                yield head.bad(Status.TOO_LARGE, f"the header section is over {MAX_HEAD_BYTES} bytes")
                del buffer[: len(_MAGIC)]
                yield from self._skip_to_start_line()
                return
            searched = max(0, len(buffer) - len(_MAGIC) - 1)
            yield None
        head = _Head(bytes(buffer[: end.end()]))
        del buffer[: head.size]
        yield from self._read_body(head)

    def _read_body(self, head: "_Head") -> _Steps:
        buffer = self._buffer
        left, size = head.message_length - head.size, head.content_length
        if size is None:
            yield head.bad(Status.ILLEGAL_VALUE, "Content-Length is not a number")
            yield from self._skip_to_start_line()
            return
        disagreement = (
            f"Content-Length is {size}, but message-length leaves {max(left, 0)} bytes for the body"
        )
        if 0 <= left < size - _MOST_MISCOUNTED_BYTES:
            yield head.bad(Status.ILLEGAL_VALUE, disagreement)
            yield from self._skip_to_start_line()
            return
        if (total := head.size + max(left, size)) > self._max_bytes:
            reason = f"the message has {total} bytes; the limit is {self._max_bytes}"
            yield head.bad(Status.TOO_LARGE, reason, fatal=size > self._max_bytes * _MOST_LIMITS_TO_SKIP)
            yield from self._skip(size)
            yield from self._skip_to_start_line()
            return
        if 0 <= left < size:
            # If the next message begins where message-length says, Content-Length is the wrong one.
            probe = _MAGIC[: size - left]
            while len(buffer) < left + len(probe):
                yield None
            if buffer.startswith(probe, left):
                del buffer[:left]
                yield head.bad(Status.ILLEGAL_VALUE, disagreement)
                return
        while len(buffer) < size:
            yield None
        body = bytes(buffer[:size])
        del buffer[:size]
        yield head.message(body)
        if left > size:
            yield from self._skip_to_start_line()


class _Head:
    """A start line and header section, read as far as they can be, so that even an error can be answered."""

    def __init__(self, data: bytes) -> None:
        self.size = len(data)
        first, *lines = data.decode(errors="replace").split("\n")
        start = _START.fullmatch(first.strip())
        self._major_version = int(start[1]) if start else None
        self.message_length = int(start[2]) if start else 0
        # Cisco pads the start line with runs of spaces.
        self._words = start[3].upper().split() if start else []
        self._headers = parse_fields(lines)
        self._channel = self._headers.get("Channel-Identifier")

    @property
    def content_length(self) -> int | None:
        if stated := self._headers.get("Content-Length"):
            return int(stated) if _NUMBER.fullmatch(stated) else None
        return max(0, self.message_length - self.size) if "Content-Type" in self._headers else 0

    def bad(self, status: Status, reason: str, fatal: bool = False) -> BadMessage:
        words = self._words
        is_request = len(words) == 2 and _NUMBER.fullmatch(words[1])
        return BadMessage(
            status, reason, int(words[1]) if is_request else None, one_line(self._channel), fatal
        )

    def message(self, body: bytes) -> Message | BadMessage:
        if self._major_version not in (2, None):
            return self.bad(Status.VERSION_NOT_SUPPORTED, "only MRCP/2.0 is supported")
        channel = self._channel
        framing = ("channel-identifier", "content-length")
        headers = Headers(field for field in self._headers if field[0].lower() not in framing)
        states = (COMPLETE, IN_PROGRESS, PENDING)
        message: Message
        match self._words:
            case [method, number] if _NAME.fullmatch(method) and _NUMBER.fullmatch(number):
                message = Request(method, int(number), channel, headers, body)
            case [number, status, state] if _all_numbers(number, status) and state in states:
                message = Response(int(number), int(status), state, channel, headers, body)
            case [name, number, state] if _NAME.fullmatch(name) and _all_numbers(number) and state in states:
                message = Event(name, int(number), state, channel, headers, body)
            case _:
                return self.bad(Status.ILLEGAL_VALUE, "the start line is no request, response or event")
        if not channel and isinstance(message, Request):
            return self.bad(Status.HEADER_MISSING, "Channel-Identifier is missing")
        return message


def _all_numbers(*words: str) -> bool:
    return all(_NUMBER.fullmatch(word) for word in words)


def parse_fields(lines: list[str]) -> Headers:
    """Header lines, unfolded. A line that is no field is passed over, as UniMRCP does."""
    fields: list[tuple[str, list[str]]] = []
    for line in lines:
        name, colon, value = line.partition(":")
        if fields and line[:1] in (" ", "\t"):
            fields[-1][1].append(line.strip())
        elif colon and _NAME.fullmatch(name.strip()):
            fields.append((name.strip(), [value.strip()]))
    return Headers((name, " ".join(pieces).strip()) for name, pieces in fields)
