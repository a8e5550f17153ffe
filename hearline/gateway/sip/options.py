"""The settings and limits of the SIP layer."""

import ssl
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network

from hearline.gateway.sdp.description import SessionDescription


@dataclass(frozen=True, slots=True)
class SipOptions:
    host: str = "127.0.0.1"
    """The address to bind. `::` takes IPv4 as well."""
    port: int = 8060
    """For UDP and TCP alike; 0 asks for any free one."""
    tls: ssl.SSLContext | None = None
    """A server context turns TLS on."""
    tls_port: int = 8061
    advertised_host: str | None = None
    """What peers must use to reach us, where NAT or a container makes that differ from `host`."""
    advertised_port: int | None = None
    advertised_tls_port: int | None = None

    allowed_networks: tuple[IPv4Network | IPv6Network, ...] | None = None
    """Where signalling may come from; None is anywhere."""
    users: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Passwords by user name. With any here, a new call needs digest authentication."""
    realm: str = "hearline"
    digest_algorithms: tuple[str, ...] = ("MD5", "SHA-256")
    """Offered in this order. MD5 leads because many old clients read only the first challenge."""
    nonce_seconds: float = 300.0

    session_expires: int = 600
    """The refresh interval asked of a peer that supports session timers and names none; 0 asks for none."""
    min_session_expires: int = 90
    answer_seconds: float = 10.0
    """How long the application may take over an offer before it is cancelled and the peer gets 503."""
    ready_for: Callable[[SessionDescription | None], Awaitable[None]] | None = None
    """Awaited with each offer, or the lack of one, before `answer_seconds` begin to count."""
    refused: Callable[[str, int, str], None] | None = None
    """Is told the Call-ID, status and cause of each new call that is refused."""
    t1: float = 0.5
    """The round-trip estimate that scales the retransmission timers (RFC 3261 section 17.1.1.1)."""

    max_message_bytes: int = 1 << 20
    """On a connection, where the headers may take 64 KB of it. A datagram holds 64 KB in all."""
    max_connections: int = 2048
    max_transactions: int = 50_000
    """A finished transaction lingers for 32 s, and a call has two, so this allows 780 calls a second."""
    max_unsent_bytes: int = 1 << 20
    """A connection whose peer leaves this much unread is closed."""
    idle_seconds: float = 300.0
    """A connection that carries no call is closed after this much silence."""
    message_seconds: float = 30.0
    """How long one message, or the TLS handshake, may take to arrive on a connection."""
