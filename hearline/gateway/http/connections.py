"""Bounds HTTP connections in number and in time, since each takes a descriptor that a call may need."""

import asyncio
import resource
import time
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.server import ServerState

from hearline.gateway.config.http import HttpOptions

_SHARE_OF_DESCRIPTORS = 4


class ConnectionLimits:
    """uvicorn times only the silence after a response, and the first byte of the next request ends that."""

    def __init__(self, state: ServerState, options: HttpOptions) -> None:
        self._open = state.connections
        self._options = options
        self._most = options.connections
        if (descriptors := resource.getrlimit(resource.RLIMIT_NOFILE)[0]) > 0:
            self._most = min(self._most, descriptors // _SHARE_OF_DESCRIPTORS)
        self._awaited: dict[H11Protocol, float] = {}
        """Since when each has owed a request, the earliest first. Some have sent theirs meanwhile."""
        self._unsent: dict[object, tuple[int, float]] = {}

    def await_request(self, connection: H11Protocol) -> None:
        self._awaited.pop(connection, None)
        self._awaited[connection] = time.monotonic()

    def evict_idle(self) -> None:
        """The longest silent goes, so that a health check still gets in beside many that say nothing."""
        while len(self._open) > self._most and self._awaited:
            self._close_first()

    def close_overdue(self) -> None:
        now = time.monotonic()
        while self._awaited and now - next(iter(self._awaited.values())) > self._options.header_timeout:
            self._close_first()
        # Closing waits for what is unsent, and so for ever if the client has stopped reading.
        before, self._unsent = self._unsent, {}
        for connection in list(self._open):
            if size := connection.transport.get_write_buffer_size():
                earlier, since = before.get(connection, (size, now))
                self._unsent[connection] = size, now if size < earlier else since
                if size >= earlier and now - since > self._options.upload_timeout:
                    connection.transport.abort()

    def _close_first(self) -> None:
        connection = next(iter(self._awaited))
        del self._awaited[connection]
        # One that has become a WebSocket is no longer among the open.
        if connection in self._open and (connection.cycle is None or connection.cycle.response_complete):
            if not connection.transport.get_write_buffer_size():
                self._open.discard(connection)
            connection.transport.close()


class LimitedConnection(H11Protocol):
    def __init__(self, limits: ConnectionLimits, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._limits = limits

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._limits.await_request(self)
        self._limits.evict_idle()

    def on_response_complete(self) -> None:
        self._limits.await_request(self)
        super().on_response_complete()
