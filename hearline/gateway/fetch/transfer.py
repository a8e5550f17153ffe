"""One GET or POST, under a deadline.

The usual clients time each read rather than the whole, resolve names again when they connect, and take
proxies from the environment, so this drives h11 over its own socket.
"""

import socket
import ssl
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import cached_property

import h11

from hearline import __version__, compression
from hearline.gateway.fetch.hosts import HostGuard
from hearline.gateway.fetch.policy import FetchFailure, FetchPolicy, FetchPolicyError, too_large
from hearline.gateway.fetch.urls import Url

Resolver = Callable[[str], Sequence[str]]
"""A host's addresses. Raises OSError."""
Connector = Callable[[str, int, float], socket.socket]
"""Takes a numeric address, a port and a timeout. Raises OSError."""

_MAX_LOOKUPS = 64
_MAX_HEADER_BYTES = 64 << 10
_READ_BYTES = 64 << 10
_LIST_HEADERS = ("cache-control", "content-encoding", "pragma", "vary")
_SINGLE_HEADERS = (
    "age",
    "content-length",
    "content-type",
    "date",
    "etag",
    "expires",
    "last-modified",
    "location",
)


def resolve_with_system(host: str) -> list[str]:
    found = [entry[4] for entry in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]
    addresses = (
        f"{place[0]}%{place[3]}" if len(place) == 4 and place[3] else str(place[0]) for place in found
    )
    return list(dict.fromkeys(addresses))


def connect_with_system(address: str, port: int, timeout: float) -> socket.socket:
    return socket.create_connection((address, port), timeout)


@dataclass(frozen=True, slots=True)
class Response:
    status: int
    headers: Mapping[str, str]
    """Those that the fetcher reads, by lower-case name."""
    body: bytes
    """Empty unless the response carries the document."""
    cookies: Sequence[str] = ()

    @property
    def has_document(self) -> bool:
        return self.status in (200, 203)


class Client:
    def __init__(self, policy: FetchPolicy, resolve: Resolver, connect: Connector) -> None:
        self._policy = policy
        self._guard = HostGuard(policy)
        self._resolver = resolve
        self._connector = connect
        self._lookups = threading.Semaphore(_MAX_LOOKUPS)
        if policy.ca_file:
            try:
                self._tls.load_verify_locations(policy.ca_file)
            except OSError as error:
                raise FetchPolicyError(f"cannot load certificates from {policy.ca_file}: {error}") from error

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        return ssl.create_default_context()

    def request(
        self, url: Url, headers: Mapping[str, str], deadline: float, content: bytes | None = None
    ) -> Response:
        """A POST if it has content. Raises FetchFailure, or TimeoutError at the monotonic deadline."""
        self._guard.check_name(url)
        addresses = self._guard.permitted(url, self._resolve(url.host, deadline))
        try:
            with self._connect(url, addresses, deadline) as connection:
                return _exchange(connection, url, headers, content, deadline, self._policy.max_bytes)
        except TimeoutError:
            raise
        except ssl.SSLCertVerificationError as error:
            raise FetchFailure(
                f"the certificate of {url.host} is not trusted: {error.verify_message}"
            ) from error
        except OSError as error:
            raise FetchFailure(
                f"the connection to {url.authority} failed: {error.strerror or error}"
            ) from error
        except h11.ProtocolError as error:
            # h11 quotes the bytes, which would show a client the greeting of any service in our reach.
            raise FetchFailure(
                f"the answer from {url.authority} is cut short or is not valid HTTP"
            ) from error

    def _resolve(self, host: str, deadline: float) -> Sequence[str]:
        """getaddrinfo has no timeout, so it runs in a thread that can be left behind."""
        answer: Future[Sequence[str]] = Future()

        def look_up() -> None:
            try:
                answer.set_result(self._resolver(host))
            except (OSError, UnicodeError) as error:
                answer.set_exception(FetchFailure(f"cannot resolve {host}: {error}"))
            finally:
                self._lookups.release()

        if not self._lookups.acquire(timeout=_left(deadline)):
            raise TimeoutError
        threading.Thread(target=look_up, name="hearline-resolve", daemon=True).start()
        return answer.result(_left(deadline))

    def _connect(self, url: Url, addresses: Sequence[str], deadline: float) -> socket.socket:
        try:
            # A dead first address, often the IPv6 one, must leave time for the others.
            connection = self._connector(addresses[0], url.port, _left(deadline) / min(len(addresses), 4))
        except OSError:
            if len(addresses) == 1:
                raise
            return self._connect(url, addresses[1:16], deadline)
        if url.scheme == "http":
            return connection
        with connection:  # wrapping takes the descriptor over
            connection.settimeout(_left(deadline))
            return self._tls.wrap_socket(connection, server_hostname=url.host.removesuffix("."))


def _left(deadline: float) -> float:
    left = deadline - time.monotonic()
    if left <= 0:
        raise TimeoutError
    return left


def _exchange(
    connection: socket.socket,
    url: Url,
    headers: Mapping[str, str],
    content: bytes | None,
    deadline: float,
    limit: int,
) -> Response:
    protocol = h11.Connection(h11.CLIENT, max_incomplete_event_size=_MAX_HEADER_BYTES)
    asked = {
        "Host": url.authority,
        "User-Agent": f"Hearline/{__version__}",
        "Accept": "*/*",
        "Accept-Encoding": "gzip",
        "Connection": "close",
        **({"Authorization": url.authorization} if url.authorization else {}),
        **({"Cookie": url.cookie} if url.cookie else {}),
        **({} if content is None else {"Content-Length": str(len(content))}),
        **headers,
    }
    try:
        encoded = [(name.encode(), value.encode("latin-1")) for name, value in asked.items()]
        request = h11.Request(method="GET" if content is None else "POST", target=url.target, headers=encoded)
    except (UnicodeError, h11.LocalProtocolError) as error:
        raise FetchFailure("a cookie holds a character that a header cannot carry") from error
    connection.settimeout(_left(deadline))
    connection.sendall(protocol.send(request) + protocol.send(h11.Data(content or b"")))
    protocol.send(h11.EndOfMessage())

    def next_event() -> object:
        while (event := protocol.next_event()) is h11.NEED_DATA:
            connection.settimeout(_left(deadline))
            protocol.receive_data(connection.recv(_READ_BYTES))
        return event

    head = next_event()
    while isinstance(head, h11.InformationalResponse):
        head = next_event()
    if not isinstance(head, h11.Response):
        raise h11.RemoteProtocolError("no response")
    cookies = [value.decode("latin-1") for name, value in head.headers if name == b"set-cookie"]
    response = Response(head.status_code, _used_headers(head), b"", cookies)
    if not (response.has_document if content is None else response.status < 300):
        return response
    if int(response.headers.get("content-length", 0)) > limit:
        raise too_large(limit)
    body = bytearray()
    while isinstance(piece := next_event(), h11.Data):
        body += piece.data
        if len(body) > limit:
            raise too_large(limit)
    return replace(response, body=_decoded(bytes(body), response.headers, limit))


def _used_headers(head: h11.Response) -> dict[str, str]:
    headers: dict[str, str] = {}
    for raw_name, raw_value in head.headers:
        name, value = raw_name.decode("latin-1"), raw_value.decode("latin-1")
        if name in _LIST_HEADERS:
            headers[name] = f"{headers[name]}, {value}" if name in headers else value
        elif name in _SINGLE_HEADERS:
            headers.setdefault(name, value)
    return headers


def _decoded(body: bytes, headers: Mapping[str, str], limit: int) -> bytes:
    # Other values pass: some servers put the charset here.
    if headers.get("content-encoding", "").lower() not in compression.ENCODINGS:
        return body
    try:
        return compression.inflate(body, limit)
    except compression.InflatedTooLarge:
        raise too_large(limit) from None
    except compression.InflateError as error:
        raise FetchFailure(str(error)) from error
