"""Which MRCP connection a channel belongs to. Only a request on it shows that (RFC 6787 section 4.2)."""

import math
import time
from collections.abc import Callable

from hearline.gateway.calls.connection import Connection
from hearline.mrcp.wire.messages import Request


class ConnectionBinding:
    def __init__(self, secure: bool, submit: Callable[[Request], None]) -> None:
        self.secure = secure
        self.connection: Connection | None = None
        self.expected = (math.inf, -math.inf)
        """Until a request shows which connection is ours, it may be any opened between these times."""
        self.lost_at: float | None = None
        self._submit = submit

    def expect(self, existing: bool, seconds: float) -> None:
        now = time.monotonic()
        self.expected, self.lost_at = (-math.inf if existing else now, now + seconds), None

    def accepts(self, connection: Connection) -> bool:
        same_client = self.connection is None or self.connection.host == connection.host
        return same_client and connection.secure == self.secure

    def receive(self, request: Request, connection: Connection) -> None:
        if connection is not self.connection:
            self._leave()
            self.connection, self.lost_at, self.expected = connection, None, (math.inf, -math.inf)
            connection.channels.add(self)
        self._submit(request)

    def disconnected(self) -> None:
        self.connection = None
        now = time.monotonic()
        if now > self.expected[1]:  # unless a re-INVITE has announced a new one
            self.lost_at = now

    def close(self) -> None:
        self._leave()
        self._submit = lambda request: None  # It refers back to us, and full collections are rare.

    def _leave(self) -> None:
        if self.connection:
            self.connection.channels.discard(self)
        self.connection = None
