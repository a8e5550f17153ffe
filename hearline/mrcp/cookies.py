"""The cookies that a client shares with our grammar fetches (RFC 6787 section 6.2.15, RFC 6265)."""

import re
import threading
from dataclasses import dataclass, replace
from email.utils import parsedate_tz
from urllib.parse import urlsplit

MAX_COOKIES = 100
MAX_COOKIE_BYTES = 4096
_MAX_ECHOED_BYTES = 900  # UniMRCP cannot read a header line of 1 KB

# A comma that starts the next cookie, not the one inside an Expires date.
_NEXT_COOKIE = re.compile(r",\s*(?=[^\s;,=]{1,256}=)")
_PRINTABLE = re.compile(r"[ -~]+")


@dataclass(frozen=True, slots=True)
class _Cookie:
    name: str
    value: str
    domain: str
    host_only: bool
    path: str
    secure: bool
    lifetime: str
    """The Max-Age or Expires attribute, to hand on."""

    def goes_to(self, scheme: str, host: str, path: str) -> bool:
        return (
            (host == self.domain if self.host_only else _within(host, self.domain))
            and (path == self.path or path.startswith(self.path.rstrip("/") + "/"))
            and (scheme == "https" or not self.secure)
        )

    def header(self) -> tuple[str, str]:
        domain = f"Domain={self.domain}" if self.domain else ""
        attributes = [domain, f"Path={self.path}", self.lifetime, "Secure" if self.secure else ""]
        return "Set-Cookie", "; ".join([f"{self.name}={self.value}", *filter(None, attributes)])


class CookieStore:
    """One call's cookies. There is no clock here: a cookie that is live when it arrives lasts the call.

    Fetches use it from their own threads, hence the lock.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cookies: dict[tuple[str, str, str], _Cookie] = {}
        self._unreported: set[tuple[str, str, str]] = set()

    def store_from_client(self, header: str) -> None:
        for text in _NEXT_COOKIE.split(header)[:MAX_COOKIES]:
            self._store(text, "", "/")

    def store(self, url: str, set_cookie: str) -> None:
        """Keep a cookie that the server at this URL set."""
        _, host, path = _split(url)
        if host:
            self._store(set_cookie, host, path.rpartition("/")[0] or "/")

    def header_for(self, url: str) -> str:
        """The Cookie header for a fetch; empty if there is none."""
        scheme, host, path = _split(url)
        with self._lock:
            # A client's cookie without a Domain goes to the first host fetched, and to no other.
            for key in [key for key in self._cookies if not key[0]]:
                self._cookies[host, *key[1:]] = replace(self._cookies.pop(key), domain=host)
            cookies = [c for c in self._cookies.values() if c.goes_to(scheme, host, path)]
        return "; ".join(f"{c.name}={c.value}" for c in sorted(cookies, key=lambda c: -len(c.path)))

    def headers(self, *, only_news: bool = False) -> list[tuple[str, str]]:
        """Set-Cookie headers for the client: all, or those that servers have set since it was last told."""
        with self._lock:
            found = [
                c.header() for key, c in self._cookies.items() if key in self._unreported or not only_news
            ]
            self._unreported.clear()
        return [header for header in found if len(header[1]) <= _MAX_ECHOED_BYTES]

    def _store(self, text: str, host: str, default_path: str) -> None:
        pair, *rest = text.split(";")
        name, equals, value = (piece.strip() for piece in pair.partition("="))
        if not (name and equals and _PRINTABLE.fullmatch(text) and len(text) <= MAX_COOKIE_BYTES):
            return
        attributes = {key.strip().lower(): v.strip() for key, _, v in (item.partition("=") for item in rest)}
        domain = attributes.get("domain", "").lstrip(".").lower()
        if host and domain and not _within(host, domain):
            return
        path = attributes["path"] if attributes.get("path", "").startswith("/") else default_path
        lifetimes = (
            f"{k}={attributes[k.lower()]}" for k in ("Max-Age", "Expires") if k.lower() in attributes
        )
        cookie = _Cookie(
            name, value, domain or host, not domain, path, "secure" in attributes, next(lifetimes, "")
        )
        key = cookie.domain, path, name
        with self._lock:
            if _is_deletion(attributes):
                self._cookies.pop(key, None)
                self._unreported.discard(key)
            elif key in self._cookies or len(self._cookies) < MAX_COOKIES:
                self._cookies[key] = cookie
                if host:
                    self._unreported.add(key)


def _split(url: str) -> tuple[str, str, str]:
    """The scheme, host and path. A malformed URL has no host."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "", "", "/"
    return parts.scheme, parts.hostname or "", parts.path or "/"


def _within(host: str, domain: str) -> bool:
    return host == domain or ("." in domain and host.endswith("." + domain) and not host[-1].isdigit())


def _is_deletion(attributes: dict[str, str]) -> bool:
    """Servers delete a cookie with a Max-Age that has run out, or with a date long past."""
    try:
        if "max-age" in attributes:
            return int(attributes["max-age"]) <= int(attributes.get("age", 0))
        date = parsedate_tz(attributes.get("expires", ""))
        return date is not None and date[0] <= 2020
    except (ValueError, IndexError):
        return False
