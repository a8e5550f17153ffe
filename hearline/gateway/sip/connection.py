"""Flows: the paths that SIP messages come and go by, over UDP or on a TCP or TLS connection."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import cast

from hearline.gateway.net.sockets import plain_host
from hearline.gateway.sip.framing import Framer, Ping
from hearline.gateway.sip.message import BadMessage, Request, Response
from hearline.gateway.sip.options import SipOptions

log = logging.getLogger(__name__)

# A dispatcher may send hundreds of INVITEs in one piece, and calls in progress must not wait for them all.
_MESSAGES_A_TURN = 16

Received = Request | Response | BadMessage


class Flow(ABC):
    transport: str
    peer_host: str
    peer_port: int
    is_open = True
    calls = 0
    """How many calls use it. A connection with any is never closed for being idle."""

    @property
    def reliable(self) -> bool:
        return self.transport != "UDP"

    @abstractmethod
    def send(self, data: bytes) -> None: ...

    def to_port(self, port: int) -> "Flow":
        """The flow to another port of the same peer, where the transport has such a thing."""
        return self


class DatagramFlow(Flow):
    transport = "UDP"

    def __init__(self, send_to: Callable[[bytes, str, int], None], host: str, port: int) -> None:
        self._send_to = send_to
        self.peer_host, self.peer_port = host, port

    def send(self, data: bytes) -> None:
        self._send_to(data, self.peer_host, self.peer_port)

    def to_port(self, port: int) -> Flow:
        return DatagramFlow(self._send_to, self.peer_host, port)


class Connection(Flow, asyncio.Protocol):
    def __init__(
        self,
        transport: str,
        peer: tuple[str, int],
        options: SipOptions,
        receive: Callable[[Received, Flow], None],
        closed: Callable[["Connection"], object],
    ) -> None:
        self.transport = transport
        self.peer_host, self.peer_port = peer
        self.is_open = False
        self.local_host = ""
        self._options = options
        self._receive = receive
        self._closed = closed
        self._loop = asyncio.get_running_loop()
        self._framer = Framer(options.max_message_bytes)
        self._stream: asyncio.Transport | None = None
        self._timer: asyncio.TimerHandle | None = None
        self.last_heard = self._loop.time()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._stream = cast(asyncio.Transport, transport)
        self.local_host = plain_host((transport.get_extra_info("sockname") or ("",))[0])
        self.is_open = True
        self._set_timer(self._options.idle_seconds, self._idle)

    def data_received(self, data: bytes) -> None:
        if not (self.is_open and self._stream):
            return
        self.last_heard = self._loop.time()
        is_new_message = not self._framer.inside_message
        try:
            for count, item in enumerate(self._framer.feed(data), 1):
                is_new_message = True
                if isinstance(item, Ping):
                    self.send(b"\r\n")
                else:
                    self._receive(item, self)
                if not self.is_open:
                    return
                if count == _MESSAGES_A_TURN:
                    self._stream.pause_reading()
                    self._loop.call_soon(self._go_on)
                    break
        except BadMessage as error:
            self._receive(error, self)
            self.close()
            return
        if not self._framer.inside_message:
            self._set_timer(self._options.idle_seconds, self._idle)
        elif is_new_message:
            self._set_timer(
                self._options.message_seconds, lambda: self.abort("a message was left unfinished")
            )

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_open = False
        if self._timer:
            self._timer.cancel()
        self._stream = self._timer = None
        self._closed(self)

    def send(self, data: bytes) -> None:
        if self.is_open and self._stream and not self._stream.is_closing():
            self._stream.write(data)
            if self._stream.get_write_buffer_size() > self._options.max_unsent_bytes:
                self.abort("the peer does not read what it is sent")

    def close(self) -> None:
        """Gives what is unsent a moment to leave."""
        if self.is_open and self._stream:
            self.is_open = False
            self._stream.close()
            self._set_timer(2 * self._options.t1, self.abort)

    def abort(self, cause: str = "") -> None:
        if cause:
            log.info("closed the SIP connection from %s: %s", self.peer_host, cause)
        self.is_open = False
        if self._stream:
            self._stream.abort()

    def _go_on(self) -> None:
        if self.is_open and self._stream and not self._stream.is_closing():
            self._stream.resume_reading()
            self.data_received(b"")

    def _idle(self) -> None:
        if self.calls:
            self._set_timer(self._options.idle_seconds, self._idle)
        else:
            self.close()

    def _set_timer(self, seconds: float, action: Callable[[], None]) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(seconds, action)
