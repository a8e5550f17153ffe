"""MRCP connections, over TCP and TLS. One connection may carry the channels of many calls."""

import asyncio
import itertools
import logging
import socket
import ssl
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, Protocol, cast

from hearline.gateway.config.settings import Settings
from hearline.gateway.net.sockets import authority, plain_host, within
from hearline.mrcp.wire.framer import BadMessage, Framer
from hearline.mrcp.wire.messages import Message, Request, Status, one_line

log = logging.getLogger(__name__)

# A client that sends without pause gets this much of the loop at a time.
_TURN_SECONDS = 0.002
_SLICE_BYTES = 2048
_ACCEPTS_AT_ONCE = 100
_WARNING_SECONDS = 10.0
# A peer that vanished without closing is noticed within two minutes.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 4}


class Served(Protocol):
    """A channel, as its connection sees it."""

    def accepts(self, connection: "Connection") -> bool: ...

    def receive(self, request: Request, connection: "Connection") -> None: ...

    def disconnected(self) -> None: ...


class Connection(ABC):
    """A connection, as its channels see it. Its socket may be in another process."""

    def __init__(self, number: int, host: str, secure: bool, opened: float) -> None:
        self.number = number
        self.host = host
        self.secure = secure
        self.opened = opened
        self.channels: set[Served] = set()

    @abstractmethod
    def send(self, message: Message) -> None: ...

    def offer(self, request: Request, channel: Served | None) -> bool:
        """Whether the channel has taken the request. If not, it is refused."""
        if channel and channel.accepts(self):
            channel.receive(request, self)
            return True
        self.send(request.refuse(Status.NO_SUCH_RESOURCE, "no call has this channel"))
        return False

    def disconnect_channels(self) -> None:
        while self.channels:
            self.channels.pop().disconnected()


class SocketConnection(Connection, asyncio.Protocol):
    def __init__(self, server: "MrcpServer", host: str, port: int, secure: bool) -> None:
        super().__init__(next(server.numbers), host, secure, time.monotonic())
        self.name = authority(host, port)
        self.used = self.opened
        self._holds = 0
        self.unfinished_since: float | None = None
        self.unread_since: float | None = None
        self._server = server
        self._framer = Framer(server.settings.limits.message_bytes)
        self._transport: asyncio.Transport | None = None
        self._backlog = bytearray()
        self._has_turn = self._paused = self._has_complained = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, error: Exception | None) -> None:
        self._transport = None
        self._server.forget(self)
        self._framer.close()
        self.disconnect_channels()

    def data_received(self, data: bytes) -> None:
        self._backlog += data
        if not self._has_turn:
            self._take_turn()

    def pause_writing(self) -> None:
        """A client that does not read is not read either, so what it is owed stays small."""
        self.unread_since = time.monotonic()

    def resume_writing(self) -> None:
        self.unread_since = None
        self._ask_for_turn()

    def hold(self) -> None:
        """Reads no more until `release`."""
        self._holds += 1

    def release(self) -> None:
        self._holds -= 1
        self._ask_for_turn()

    def send(self, message: Message) -> None:
        self.write(message.to_bytes())

    def write(self, data: bytes) -> None:
        if self._transport and not self._transport.is_closing():
            self._transport.write(data)

    def abort(self, reason: str = "") -> None:
        if self._transport:
            if reason:
                log.warning("closing the MRCP connection from %s: %s", self.name, reason)
            self._transport.abort()

    def _ask_for_turn(self) -> None:
        if not self._has_turn:
            self._has_turn = True
            asyncio.get_running_loop().call_soon(self._take_turn)

    def _take_turn(self) -> None:
        self._has_turn = False
        transport, started = self._transport, time.monotonic()
        if transport is None:
            return
        self.used = started
        while self._backlog and self.unread_since is None and not (self._holds or transport.is_closing()):
            if time.monotonic() - started > _TURN_SECONDS:
                self._ask_for_turn()
                break
            messages = self._framer.feed(bytes(self._backlog[:_SLICE_BYTES]))
            del self._backlog[:_SLICE_BYTES]
            if messages or not self._framer.mid_message:
                self.unfinished_since = None
            if self._framer.mid_message and self.unfinished_since is None:
                self.unfinished_since = started
            for message in messages:
                self._handle(message, transport)
        if self._paused != bool(self._backlog) and not transport.is_closing():
            self._paused = not self._paused
            transport.pause_reading() if self._paused else transport.resume_reading()

    def _handle(self, message: Message | BadMessage, transport: asyncio.Transport) -> None:
        if isinstance(message, BadMessage):
            level = logging.DEBUG if self._has_complained else logging.WARNING
            log.log(level, "bad MRCP message from %s: %s", self.name, one_line(message.reason))
            self._has_complained = True
            if response := message.response():
                self.send(response)
            if message.fatal:
                transport.close()
        elif isinstance(message, Request):
            self.offer(message, self._server.find(message.channel))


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
        self.numbers = itertools.count()
        self._watch = watch
        self._tasks: set[asyncio.Task[None]] = set()
        self._listeners: set[socket.socket] = set()
        self._warned = -_WARNING_SECONDS

    def serve(self, listener: socket.socket, tls: ssl.SSLContext | None = None) -> None:
        self._listeners.add(listener)
        asyncio.get_running_loop().add_reader(listener.fileno(), self._accept, listener, tls)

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

    def _accept(self, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        """Accepting by hand turns a stranger away before any TLS handshake is spent on it."""
        for _ in range(_ACCEPTS_AT_ONCE):
            try:
                accepted, address = listener.accept()
            except (BlockingIOError, ConnectionError):
                return
            except OSError as error:
                self._warn(f"cannot accept an MRCP connection: {error.strerror}")
                asyncio.get_running_loop().remove_reader(listener.fileno())
                self._spawn(self._serve_later(listener, tls))
                return
            host = plain_host(address[0])
            if not within(host, self.settings.allow):
                self._warn(f"refused an MRCP connection from {host}, which is not in the setting `allow`")
                accepted.close()
            elif len(self.connections) >= self.settings.limits.connections:
                self._warn(f"refused an MRCP connection from {host}: limits.connections is reached")
                accepted.close()
            else:
                connection = SocketConnection(self, host, address[1], tls is not None)
                self.connections.add(connection)
                self._watch(connection, True)
                self._spawn(self._open(connection, accepted, tls))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _serve_later(self, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        await asyncio.sleep(0.1)
        self.serve(listener, tls)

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
