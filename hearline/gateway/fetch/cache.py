"""A bounded HTTP cache (RFC 9111), steered by MRCP's Cache-Control header (RFC 6787 section 6.2.13)."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz

from cachetools import LRUCache

from hearline.gateway.fetch.urls import Url

Directives = Mapping[str, str]

_BOOKKEEPING_BYTES = 2048


def parse_directives(header: str) -> Directives:
    pairs = (item.partition("=") for item in header.split(","))
    return {name.strip().lower(): value.strip(' \t"') for name, _, value in pairs}


def _seconds(value: str) -> float:
    """A malformed count is 0, which errs towards asking the server."""
    return float(value) if value.isascii() and value.isdigit() else 0.0


def _timestamp(date: str) -> float | None:
    try:
        parts = parsedate_tz(date)
        return mktime_tz(parts) if parts else None
    except (ValueError, OverflowError):
        return None


@dataclass(frozen=True, slots=True)
class Stored:
    body: bytes
    headers: Mapping[str, str]
    requested: float
    """When the request was sent, on the monotonic clock."""
    received_date: float
    """The time of day then, for a server that sends Expires without Date."""

    @property
    def directives(self) -> Directives:
        return parse_directives(self.headers.get("cache-control", self.headers.get("pragma", "")))

    def validators(self) -> dict[str, str]:
        names = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
        return {ask: self.headers[name] for name, ask in names.items() if self.headers.get(name)}

    def is_usable(self, asked: Directives, now: float) -> bool:
        """Whether it may answer a request without asking the server."""
        directives = self.directives
        # Every call shares this cache, so only the server can say that a private answer fits another call.
        if "no-cache" in directives or "private" in directives or "no-cache" in asked:
            return False
        age = now - self.requested + _seconds(self.headers.get("age", ""))
        if "max-age" in asked and age >= _seconds(asked["max-age"]):
            return False
        lifetime = self._lifetime()
        if lifetime is None:  # no guessing from Last-Modified: an edited grammar is used by the next call
            lifetime = _seconds(asked.get("max-age", ""))
        if "max-stale" in asked and "must-revalidate" not in directives:
            lifetime += _seconds(asked["max-stale"]) if asked["max-stale"] else math.inf
        return age + _seconds(asked.get("min-fresh", "")) < lifetime

    def _lifetime(self) -> float | None:
        if "max-age" in self.directives:
            return _seconds(self.directives["max-age"])
        if "expires" not in self.headers:
            return None
        sent = _timestamp(self.headers.get("date", "")) or self.received_date
        return max((_timestamp(self.headers["expires"]) or 0.0) - sent, 0.0)


class Cache:
    """Drops the least recently used documents to stay within its size. Thread-safe."""

    def __init__(self, max_bytes: int) -> None:
        self._entries = LRUCache[Url, tuple[Stored, int]](max_bytes, getsizeof=lambda entry: entry[1])
        self._lock = threading.Lock()

    def get(self, url: Url) -> Stored | None:
        with self._lock:
            return self._entries[url][0] if url in self._entries else None

    def put(self, url: Url, stored: Stored) -> None:
        texts = (url.target, url.authorization or "", url.cookie, *stored.headers, *stored.headers.values())
        size = len(stored.body) + sum(map(len, texts)) + _BOOKKEEPING_BYTES
        storable = "no-store" not in stored.directives and "*" not in stored.headers.get("vary", "")
        with self._lock:
            self._entries.pop(url, None)
            if storable and size <= self._entries.maxsize:
                self._entries[url] = stored, size

    def forget(self, url: Url) -> None:
        with self._lock:
            self._entries.pop(url, None)
