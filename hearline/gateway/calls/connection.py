"""One MRCP connection. It may carry the channels of many calls."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Protocol, cast

from hearline.gateway.config.settings import Settings
from hearline.gateway.net.sockets import authority, plain_host
from hearline.mrcp.wire.framer import BadMessage, Framer
from hearline.mrcp.wire.messages import Event, Request, Response, Status, one_line

log = logging.getLogger(__name__)

# A client that sends without pause gets this much of the loop at a time.
_TURN_SECONDS = 0.002
_SLICE_BYTES = 2048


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
    def send(self, message: Response | Event) -> None: ...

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


class Acceptor(Protocol):
    """The server, as its connections see it."""

    settings: Settings
    numbers: Iterator[int]
    find: Callable[[str], Served | None]

    def forget(self, connection: "SocketConnection") -> None: ...


class _Framing(Protocol):
    @property
    def mid_message(self) -> bool: ...

    def close(self) -> None: ...


class SocketConnection(Connection, asyncio.Protocol):
    """Reads in fair turns. A subclass for each version of MRCP parses and writes the messages."""

    _framer: _Framing

    def __init__(self, server: Acceptor, host: str, port: int, secure: bool) -> None:
        super().__init__(next(server.numbers), host, secure, time.monotonic())
        self.name = authority(host, port)
        self.local_host = ""
        self.used = self.opened
        self.closed: float | None = None
        self._holds = 0
        self.unfinished_since: float | None = None
        self.unread_since: float | None = None
        self._server = server
        self._transport: asyncio.Transport | None = None
        self._backlog = bytearray()
        self._has_turn = self._paused = self._has_complained = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.local_host = plain_host(transport.get_extra_info("sockname")[0])

    def connection_lost(self, error: Exception | None) -> None:
        self._transport, self.closed = None, time.monotonic()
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
            data = bytes(self._backlog[:_SLICE_BYTES])
            del self._backlog[:_SLICE_BYTES]
            if self._read(data) or not self._framer.mid_message:
                self.unfinished_since = None
            if self._framer.mid_message and self.unfinished_since is None:
                self.unfinished_since = started
        if self._paused != bool(self._backlog) and not transport.is_closing():
            self._paused = not self._paused
            transport.pause_reading() if self._paused else transport.resume_reading()

    @abstractmethod
    def _read(self, data: bytes) -> bool:
        """Handles the messages that these bytes complete, and says whether there was one."""

    def _complain(self, reason: str, fatal: bool) -> None:
        level = logging.DEBUG if self._has_complained else logging.WARNING
        log.log(level, "bad MRCP message from %s: %s", self.name, one_line(reason))
        self._has_complained = True
        if fatal and self._transport:
            self._transport.close()


class Version2Connection(SocketConnection):
    def __init__(self, server: Acceptor, host: str, port: int, secure: bool) -> None:
        super().__init__(server, host, port, secure)
        self._framer: Framer = Framer(server.settings.limits.message_bytes)

    def send(self, message: Response | Event) -> None:
        self.write(message.to_bytes())

    def _read(self, data: bytes) -> bool:
        messages = self._framer.feed(data)
        for message in messages:
            if isinstance(message, BadMessage):
                if response := message.response():
                    self.send(response)
                self._complain(message.reason, message.fatal)
            elif isinstance(message, Request):
                self.offer(message, self._server.find(message.channel))
        return bool(messages)
