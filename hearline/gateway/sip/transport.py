"""The sockets of one SIP endpoint: UDP, TCP and TLS, over IPv4 or IPv6 (RFC 3261 section 18)."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections.abc import Callable, Coroutine
from functools import cache
from ipaddress import ip_address
from typing import Any, cast

from hearline.errors import HearlineError
from hearline.gateway.net.sockets import (
    ListenError,
    authority,
    bound_socket,
    listening_socket,
    plain_host,
    within,
)
from hearline.gateway.sip.connection import Connection, DatagramFlow, Flow, Received
from hearline.gateway.sip.message import BadMessage, parse_datagram
from hearline.gateway.sip.options import SipOptions

log = logging.getLogger(__name__)

_BIND_ATTEMPTS = 20
_RECEIVE_BUFFER_BYTES = 2 << 20


class TransportError(HearlineError):
    """An address that cannot be reached."""


def source_address(peer_host: str) -> str:
    """The address of ours that the routing table picks for a peer. Nothing is sent."""
    with socket.socket(socket.AF_INET6 if ":" in peer_host else socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((peer_host, 9))
        return str(probe.getsockname()[0])


async def resolve(host: str) -> list[str]:
    """The addresses of a host, IPv4 first. SRV and NAPTR records are not consulted."""
    with contextlib.suppress(ValueError):
        return [str(ip_address(host))]
    try:
        found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise TransportError(f"cannot resolve {host}: {error}") from None
    return sorted((str(entry[4][0]) for entry in found), key=lambda address: ":" in address)


class Transports(asyncio.DatagramProtocol):
    def __init__(self, options: SipOptions, receive: Callable[[Received, Flow], None]) -> None:
        self.port = options.port
        self.tls_port: int | None = None
        self.connections: set[Connection] = set()
        self._options = options
        self._receive = receive
        self._host = options.host
        self._datagrams: asyncio.DatagramTransport | None = None
        self._listeners: list[socket.socket] = []
        self._tasks: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        self._host = (await resolve(self._options.host))[0]
        with contextlib.ExitStack() as opened:
            datagrams, listener = map(opened.enter_context, self._bind_pair())
            with contextlib.suppress(OSError):  # Some systems refuse a size that others merely cap.
                datagrams.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
            listeners = {"TCP": listener}
            if self._options.tls:
                listeners["TLS"] = listening_socket("SIP over TLS", self._host, self._options.tls_port)
                self.tls_port = listeners["TLS"].getsockname()[1]
            opened.pop_all()
        self.port = datagrams.getsockname()[1]
        self._listeners = list(listeners.values())
        loop = asyncio.get_running_loop()
        self._datagrams, _ = await loop.create_datagram_endpoint(lambda: self, sock=datagrams)
        for transport, listener in listeners.items():
            self.spawn(self._accept(listener, transport))

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for listener in self._listeners:
            listener.close()
        for connection in list(self.connections):
            connection.abort()
        if self._datagrams:
            self._datagrams.close()
            self._datagrams = None
        # The loop releases the descriptors on its next turn.
        await asyncio.sleep(0)

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        """Runs work that `stop` cancels."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def allows(self, host: str) -> bool:
        networks = self._options.allowed_networks
        return networks is None or within(host, networks)

    def local_host(self, flow: Flow) -> str:
        """The address by which the peer of a flow reaches us."""
        if self._options.advertised_host:
            return self._options.advertised_host
        if self._host not in ("0.0.0.0", "::"):
            return self._host
        return flow.local_host if isinstance(flow, Connection) else source_address(flow.peer_host)

    def sent_by(self, flow: Flow) -> str:
        """Our host and port, for Via and Contact."""
        if flow.transport == "TLS":
            return authority(self.local_host(flow), self._options.advertised_tls_port or self.tls_port)
        return authority(self.local_host(flow), self._options.advertised_port or self.port)

    def contact(self, flow: Flow, *, sips: bool = False) -> str:
        if sips and flow.transport == "TLS":
            return f"<sips:{self.sent_by(flow)}>"
        suffix = f";transport={flow.transport.lower()}" if flow.reliable else ""
        return f"<sip:{self.sent_by(flow)}{suffix}>"

    async def open_flow(self, transport: str, host: str, port: int) -> Flow:
        """A flow to a peer, on a connection that is open already if there is one."""
        usable = [address for address in await resolve(host) if self._reaches(address)]
        if not usable or transport not in ("UDP", "TCP", "TLS"):
            raise TransportError(f"cannot send to {host} over {transport} with these settings")
        peer = usable[0], port
        if transport == "UDP":
            return DatagramFlow(self._send_datagram, *peer)
        for known in self.connections:
            if known.is_open and (known.transport, known.peer_host, known.peer_port) == (transport, *peer):
                return known
        connection = self._admit(transport, peer)
        if connection is None:
            raise TransportError(f"the limit of {self._options.max_connections} SIP connections is reached")
        context = _default_tls() if transport == "TLS" else None
        try:
            async with asyncio.timeout(self._options.message_seconds):
                await asyncio.get_running_loop().create_connection(
                    lambda: connection, *peer, ssl=context, server_hostname=host if context else None
                )
        except OSError as error:
            cause = str(error) or "timed out"
            raise TransportError(f"cannot connect to {authority(*peer)} over {transport}: {cause}") from None
        finally:
            if not connection.is_open:
                self.connections.discard(connection)
        return connection

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        # Keep-alives are blank, or a few zero bytes.
        if not data.strip(b"\r\n\0 "):
            return
        received: Received
        try:
            received = parse_datagram(data)
            if len(data) > (limit := self._options.max_message_bytes):
                raise BadMessage(f"the message is larger than {limit} bytes", 513, received)
        except BadMessage as error:
            received = error
        self._receive(received, DatagramFlow(self._send_datagram, plain_host(addr[0]), addr[1]))

    def _send_datagram(self, data: bytes, host: str, port: int) -> None:
        limit = self._options.max_unsent_bytes
        if self._datagrams and cast(asyncio.WriteTransport, self._datagrams).get_write_buffer_size() < limit:
            is_mapped = ":" in self._host and ":" not in host
            self._datagrams.sendto(data, (f"::ffff:{host}" if is_mapped else host, port))

    def _reaches(self, address: str) -> bool:
        return (self._host == "::" or (":" in address) == (":" in self._host)) and self.allows(address)

    def _bind_pair(self) -> tuple[socket.socket, socket.socket]:
        """TCP and UDP on one port. A free TCP port may be taken for UDP, so port 0 is tried again."""
        port = self._options.port
        attempts_left = 1 if port else _BIND_ATTEMPTS
        while True:
            listener = listening_socket("SIP", self._host, port)
            try:
                return bound_socket(self._host, listener.getsockname()[1], socket.SOCK_DGRAM), listener
            except OSError as error:
                listener.close()
                attempts_left -= 1
                if not attempts_left:
                    raise ListenError("SIP", self._host, port, error) from error

    async def _accept(self, listener: socket.socket, transport: str) -> None:
        """Our own loop, so that the allow-list and the limit apply before a TLS handshake is paid for."""
        while True:
            try:
                accepted, address = await asyncio.get_running_loop().sock_accept(listener)
            except ConnectionError:
                continue
            except OSError as error:
                log.warning("cannot accept a SIP connection: %s", error)
                await asyncio.sleep(1)
                continue
            host = plain_host(address[0])
            connection = self._admit(transport, (host, address[1])) if self.allows(host) else None
            if connection:
                self.spawn(self._attach(connection, accepted))
            else:
                why = "too many are open" if self.allows(host) else "it is not in the allowed networks"
                log.info("refused a SIP connection from %s: %s", host, why)
                accepted.close()
            # sock_accept does not yield while more are waiting.
            await asyncio.sleep(0)

    async def _attach(self, connection: Connection, accepted: socket.socket) -> None:
        context = self._options.tls if connection.transport == "TLS" else None
        try:
            # So that the connection of a peer that vanished is noticed even while it carries a call.
            accepted.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: connection,
                accepted,
                ssl=context,
                ssl_handshake_timeout=self._options.message_seconds if context else None,
            )
        except OSError as error:
            log.info("the SIP connection from %s failed: %s", connection.peer_host, error)
            self.connections.discard(connection)
            accepted.close()

    def _admit(self, transport: str, peer: tuple[str, int]) -> Connection | None:
        """At the limit, the quietest connection without a call makes room."""
        if len(self.connections) >= self._options.max_connections:
            spare = (each for each in self.connections if each.is_open and not each.calls)
            quietest = min(spare, key=lambda each: each.last_heard, default=None)
            if quietest is None:
                return None
            quietest.abort("room was needed for a new one")
            self.connections.discard(quietest)
        connection = Connection(transport, peer, self._options, self._receive, self.connections.discard)
        self.connections.add(connection)
        return connection


@cache
def _default_tls() -> ssl.SSLContext:
    return ssl.create_default_context()
