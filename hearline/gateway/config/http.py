"""The settings of the HTTP interface."""

import re
from dataclasses import dataclass, field
from ipaddress import IPv6Address, ip_address
from typing import Literal

from hearline.errors import HearlineError

Features = Literal["auto", "decode", "transcode"]

MAX_TEXT_BYTES = 8 << 20
"""Of a JSON or URL-encoded body, or a WebSocket message. Reading one holds up every other thread."""
_MAX_RECENT_CALLS = 500


class HttpOptionsError(HearlineError):
    """The HTTP settings are unsafe or cannot work."""


@dataclass(frozen=True, slots=True)
class HttpOptions:
    host: str = "127.0.0.1"
    """The address to bind. Once there is a token, the default is the server's `host`."""
    token: str | None = field(default=None, repr=False)
    """The bearer token, which HTTP needs beyond loopback."""
    allowed_hosts: tuple[str, ...] = ()
    """Names, beside localhost and IP addresses, that a server without a token answers to."""
    allowed_origins: tuple[str, ...] = ()
    """Other web sites whose pages may call this server, such as `https://tools.example.com`."""
    open_waveforms: bool = False
    """Serve saved waveforms without the token, for MRCP clients that cannot send one."""
    max_upload_bytes: int = 64 << 20
    """Of a request's body."""
    max_audio_seconds: float = 600.0
    """Of an upload or a stream."""
    upload_timeout: float = 120.0
    """For a body to arrive; in spotting, for each `max_upload_bytes` of it."""
    header_timeout: float = 10.0
    """For the head of a request to arrive."""
    connections: int = 1024
    """Open at once, and at most a quarter of the limit on open files."""
    workers: int = 2
    """Requests worked on at once. They share a core with live calls, so more is rarely better."""
    queue: int = 64
    """Further requests that may be arriving or waiting."""
    streams: int = 32
    """WebSockets open at once."""
    stream_idle_timeout: float = 30.0
    """How long a WebSocket waits for its next message."""
    show_words: bool = False
    """Show callers' words and DTMF digits in the console."""
    recent_calls: int = 100
    """Ended calls that the console lists, up to 500."""
    features: Features = "auto"
    """Overrides `features` for HTTP."""
    max_spot_bytes: int = 1 << 30
    """Of a request for keyword spotting or transcription, which is held in a temporary file."""
    max_spot_seconds: float = 86_400.0
    """Of its audio."""

    def __post_init__(self) -> None:
        if not self.token and not _is_loopback(self.host):
            raise HttpOptionsError(
                f"HTTP on {self.host or 'every address'} is beyond loopback, so it needs a token"
            )
        if self.token and not re.fullmatch(r"[!-~]+", self.token):
            raise HttpOptionsError("the HTTP token must be printable ASCII without spaces")
        for origin in self.allowed_origins:
            if not re.fullmatch(r"https?://[a-z0-9_.:\[\]-]+", origin):
                raise HttpOptionsError(f"the allowed origin {origin!r} is not like https://tools.example.com")
        for name in (
            "max_upload_bytes",
            "max_audio_seconds",
            "max_spot_bytes",
            "max_spot_seconds",
            "upload_timeout",
            "header_timeout",
            "connections",
            "workers",
            "stream_idle_timeout",
        ):
            if not getattr(self, name) > 0:
                raise HttpOptionsError(f"the HTTP setting {name} must be above 0")
        for name in ("queue", "streams", "recent_calls"):
            if getattr(self, name) < 0:
                raise HttpOptionsError(f"the HTTP setting {name} must not be negative")
        if self.recent_calls > _MAX_RECENT_CALLS:
            raise HttpOptionsError(f"the HTTP setting recent_calls must be at most {_MAX_RECENT_CALLS}")


def _is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (address.ipv4_mapped or address if isinstance(address, IPv6Address) else address).is_loopback
