"""Accepts MRCP connections, over TCP, TLS and RTSP, and closes those that are overdue."""

import asyncio
import itertools
import logging
import socket
import ssl
import time
from collections.abc import Callable, Coroutine, Iterator, Sequence
from functools import partial
from typing import Any

from hearline.gateway.calls.connection import Served, SocketConnection, Version2Connection
from hearline.gateway.config.settings import Settings
from hearline.gateway.net.sockets import plain_host, within

log = logging.getLogger(__name__)

_ACCEPTS_AT_ONCE = 100
_WARNING_SECONDS = 10.0
# A peer that vanished without closing is noticed within two minutes.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 4}


_Maker = Callable[[str, int], SocketConnection]
"""Is given the peer's host and port."""


class MrcpServer:
    def __init__(
        self,
        settings: Settings,
        find: Callable[[str], Served | None],
        watch: Callable[[SocketConnection, bool], None] = lambda connection, is_open: None,
    ) -> None:
        self.settings = settings
        self.find = find
        self.connections: set[SocketConnection] = set()
        self.numbers: Iterator[int] = itertools.count()
        self._watch = watch
        self._tasks: set[asyncio.Task[None]] = set()
        self._listeners: set[socket.socket] = set()
        self._warned = -_WARNING_SECONDS

    def serve(
        self, listener: socket.socket, tls: ssl.SSLContext | None = None, make: _Maker | None = None
    ) -> None:
        """Its connections are MRCPv2's, unless `make` gives others."""
        make = make or partial(Version2Connection, self, secure=tls is not None)
        self._listeners.add(listener)
        asyncio.get_running_loop().add_reader(listener.fileno(), self._accept, listener, tls, make)

    async def stop(self) -> None:
        for listener in self._listeners:
            asyncio.get_running_loop().remove_reader(listener.fileno())
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for connection in list(self.connections):
            connection.abort()
        await asyncio.sleep(0)  # the loop closes the sockets on its next turn

    def forget(self, connection: SocketConnection) -> None:
        if connection in self.connections:
            self.connections.remove(connection)
            self._watch(connection, False)

    def reap(self, now: float, awaited: Sequence[tuple[float, float]]) -> None:
        """A connection that was opened in an `awaited` span may belong to a call that has not used it yet."""
        limits = self.settings.limits
        overdue = now - limits.message_seconds
        for connection in list(self.connections):
            if (connection.unread_since or now) < overdue:
                connection.abort(f"the client has read nothing for {limits.message_seconds:g} s")
            elif (connection.unfinished_since or now) < overdue:
                connection.abort(f"a message has been unfinished for {limits.message_seconds:g} s")
            elif now - connection.used > limits.idle_connection_seconds and not (
                connection.channels or any(first <= connection.opened <= last for first, last in awaited)
            ):
                connection.abort()

    def _accept(self, listener: socket.socket, tls: ssl.SSLContext | None, make: _Maker) -> None:
        """Accepting by hand turns a stranger away before any TLS handshake is spent on it."""
        for _ in range(_ACCEPTS_AT_ONCE):
            try:
                accepted, address = listener.accept()
            except (BlockingIOError, ConnectionError):
                return
            except OSError as error:
                self._warn(f"cannot accept an MRCP connection: {error.strerror}")
                asyncio.get_running_loop().remove_reader(listener.fileno())
                self._spawn(self._serve_later(listener, tls, make))
                return
            host = plain_host(address[0])
            if not within(host, self.settings.allow):
                self._warn(f"refused an MRCP connection from {host}, which is not in the setting `allow`")
                accepted.close()
            elif len(self.connections) >= self.settings.limits.connections:
                self._warn(f"refused an MRCP connection from {host}: limits.connections is reached")
                accepted.close()
            else:
                connection = make(host, address[1])
                self.connections.add(connection)
                self._watch(connection, True)
                self._spawn(self._open(connection, accepted, tls))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _serve_later(self, listener: socket.socket, tls: ssl.SSLContext | None, make: _Maker) -> None:
        await asyncio.sleep(0.1)
        self.serve(listener, tls, make)

    async def _open(
        self, connection: SocketConnection, accepted: socket.socket, tls: ssl.SSLContext | None
    ) -> None:
        try:
            accepted.setblocking(False)
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            accepted.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                if hasattr(socket, name):
                    accepted.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
            timeout = self.settings.limits.message_seconds if tls else None
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: connection, accepted, ssl=tls, ssl_handshake_timeout=timeout
            )
        except OSError as error:
            self._warn(f"the MRCP connection from {connection.name} failed as it opened: {error!r}")
            self.forget(connection)
            accepted.close()

    def _warn(self, message: str) -> None:
        """Whoever can reach the port can cause these, so they must not be able to fill the log."""
        if (now := time.monotonic()) - self._warned >= _WARNING_SECONDS:
            self._warned = now
            log.warning("%s", message)
