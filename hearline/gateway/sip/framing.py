"""Cuts a TCP or TLS byte stream into SIP messages (RFC 3261 section 18.3)."""

from collections.abc import Iterator
from dataclasses import dataclass

from hearline.gateway.sip.message import HEAD_END, BadMessage, Request, Response, body_length, parse_head

MAX_HEAD_BYTES = 1 << 16


@dataclass(frozen=True, slots=True)
class Ping:
    """A double CRLF between messages, which asks for a single one back (RFC 5626 section 4.4.1)."""


class Framer:
    def __init__(self, max_message_bytes: int) -> None:
        self._limit = max_message_bytes
        self._head_limit = min(max_message_bytes, MAX_HEAD_BYTES)
        self._buffer = bytearray()
        self._searched = 0
        self._line_ends = 0
        self._message: Request | Response | None = None
        self._body_length = 0
        self._to_skip = 0

    @property
    def inside_message(self) -> bool:
        return bool(self._buffer or self._message or self._to_skip)

    def feed(self, data: bytes) -> Iterator[Request | Response | Ping | BadMessage]:
        """Yields a BadMessage where the stream can go on after it, and raises one where it cannot."""
        self._buffer += data
        while True:
            if self._to_skip:
                skipped = min(self._to_skip, len(self._buffer))
                del self._buffer[:skipped]
                self._to_skip -= skipped
            if self._message is None:
                if self._skip_line_ends():
                    yield Ping()
                head = self._take_head()
                if head is None:
                    return
                message = parse_head(head)
                length = body_length(message) or 0
                if len(head) + length > self._limit:
                    self._to_skip = length
                    yield BadMessage(f"the message is larger than {self._limit} bytes", 413, message)
                    continue
                self._message, self._body_length = message, length
            if len(self._buffer) < self._body_length:
                return
            message, self._message = self._message, None
            message.body = bytes(self._buffer[: self._body_length])
            del self._buffer[: self._body_length]
            yield message

    def _skip_line_ends(self) -> bool:
        """Drops what stands before a start line, and says whether that made up a ping."""
        if not self._buffer.startswith((b"\r", b"\n")):
            return False
        count = len(self._buffer) - len(self._buffer.lstrip(b"\r\n"))
        pings, self._line_ends = divmod(self._line_ends + self._buffer.count(b"\n", 0, count), 2)
        del self._buffer[:count]
        return pings > 0

    def _take_head(self) -> bytes | None:
        end = HEAD_END.search(self._buffer, self._searched, self._head_limit)
        if end is None:
            if len(self._buffer) >= self._head_limit:
                partial = parse_head(bytes(self._buffer[: self._head_limit]))
                raise BadMessage(f"the headers are larger than {self._head_limit} bytes", 513, partial)
            self._searched = max(0, len(self._buffer) - 2)
            return None
        head = bytes(self._buffer[: end.end()])
        del self._buffer[: len(head)]
        self._searched = self._line_ends = 0
        return head
