"""A network that exists only in memory: no test here resolves a name or opens a connection."""

from dataclasses import dataclass, field

from hearline.gateway.fetch import Fetcher, FetchPolicy

PUBLIC = "192.0.2.10"


def answer(body=b"", status=200, **headers):
    lines = [f"HTTP/1.1 {status} X", f"Content-Length: {len(body)}"]
    lines += [f"{name.replace('_', '-')}: {value}" for name, value in headers.items()]
    return "\r\n".join([*lines, "", ""]).encode("latin-1") + body


class FakeSocket:
    def __init__(self, network, reply):
        self.network = network
        self.pieces = iter([reply] if isinstance(reply, bytes) else reply)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.network.closed += 1

    def settimeout(self, seconds):
        self.network.timeouts.append(seconds)

    def sendall(self, data):
        self.network.requests.append(data.decode("latin-1"))

    def recv(self, _):
        return next(self.pieces, b"")


@dataclass
class FakeNetwork:
    """Each connection takes the next reply: bytes, an iterable of pieces, or an error to raise."""

    replies: list
    names: dict = field(default_factory=dict)
    now: float = 1000.0
    lookups: list = field(default_factory=list)
    connections: list = field(default_factory=list)
    requests: list = field(default_factory=list)
    timeouts: list = field(default_factory=list)
    closed: int = 0

    def resolve(self, host):
        self.lookups.append(host)
        found = self.names.get(host, [PUBLIC])
        return found() if callable(found) else found

    def connect(self, address, port, timeout):
        self.connections.append((address, port))
        reply = self.replies.pop(0)
        if isinstance(reply, Exception):
            raise reply
        return FakeSocket(self, reply)

    def fetcher(self, **policy):
        return Fetcher(
            FetchPolicy(**policy), resolve=self.resolve, connect=self.connect, clock=lambda: self.now
        )
