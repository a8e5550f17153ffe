"""An http or https URI, taken apart once so that the host checked is the host asked."""

import base64
import re
from dataclasses import dataclass
from ipaddress import IPv6Address
from typing import Self
from urllib.parse import quote, unquote_to_bytes, urlsplit

from hearline.gateway.fetch.policy import FetchFailure
from hearline.gateway.net import sockets

_PORTS = {"http": 80, "https": 443}
_NAME = re.compile(r"[a-z0-9_.-]{1,254}")
MAX_URI_LENGTH = 16_384


def escaped(reference: str | bytes) -> str:
    """Percent-encode spaces, controls and non-ASCII, which authors leave raw."""
    return quote(reference, safe="%/:?#[]@!$&'()*+,;=")


def ascii_host(host: str) -> str:
    """Raises ValueError for what cannot be a host."""
    if ":" in host:
        return str(IPv6Address(host))
    name = host.encode("idna").decode().lower()
    if not _NAME.fullmatch(name):
        raise ValueError(f"{host!r} is not a host name")
    return name


@dataclass(frozen=True, slots=True)
class Url:
    scheme: str
    host: str
    port: int
    target: str
    authorization: str | None
    cookie: str = ""
    """Kept here with the password, because this is the cache's key and neither may be shared."""

    @classmethod
    def parse(cls, uri: str) -> Self:
        if len(uri) > MAX_URI_LENGTH:
            raise FetchFailure(f"the URI is longer than the limit of {MAX_URI_LENGTH:,} characters")
        try:
            parts = urlsplit(uri)
            if parts.scheme not in _PORTS:
                raise FetchFailure("only http and https URIs can be requested")
            authorization = None
            if parts.username is not None:
                credentials = unquote_to_bytes(f"{parts.username}:{parts.password or ''}")
                authorization = "Basic " + base64.b64encode(credentials).decode()
            target = escaped((parts.path or "/") + (f"?{parts.query}" if parts.query else ""))
            port = _PORTS[parts.scheme] if parts.port is None else parts.port
            return cls(parts.scheme, ascii_host(parts.hostname or ""), port, target, authorization)
        except ValueError:
            # The library's own words would quote a password that it took for a port.
            raise FetchFailure(
                "the URI is malformed: its host or port is not valid, or a password is not percent-encoded"
            ) from None

    @property
    def authority(self) -> str:
        return sockets.authority(self.host, None if self.port == _PORTS[self.scheme] else self.port)
