"""Digest authentication, for both sides (RFC 3261 section 22, RFC 7616, RFC 8760)."""

import hashlib
import hmac
import math
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence

from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.connection import Flow
from hearline.gateway.sip.fields import parse_pairs, quote, split_list
from hearline.gateway.sip.message import Message, Request, Response
from hearline.gateway.sip.password_limit import Attempt, PasswordLimit

HASHES = {"MD5": "md5", "SHA-256": "sha256"}
MAX_USED_NONCES = 100_000

_NONCE = re.compile(r"([0-9a-f]{16})([0-9a-f]{16})([0-9a-f]{32})")
_COUNT = re.compile(r"[0-9a-fA-F]{1,8}")


def digest_response(fields: Mapping[str, str], method: str, password: str) -> str:
    """The value that proves the password, for the fields of an Authorization header."""

    def hashed(*parts: str) -> str:
        return hashlib.new(HASHES[_algorithm(fields)], _bytes(":".join(parts))).hexdigest()

    protection = [fields.get(name, "") for name in ("nc", "cnonce", "qop")] if "qop" in fields else []
    secret = hashed(fields.get("username", ""), fields.get("realm", ""), password)
    return hashed(secret, fields.get("nonce", ""), *protection, hashed(method, fields.get("uri", "")))


def authorization(challenge: Response, request: Request, user: str, password: str) -> tuple[str, str] | None:
    """The header that answers a 401 or 407, or None if it offers no algorithm of ours."""
    by_proxy = challenge.status == 407
    offers = _digest_fields(challenge, "proxy-authenticate" if by_proxy else "www-authenticate")
    offer = max(offers, key=lambda each: _algorithm(each) == "SHA-256", default=None)
    if offer is None:
        return None
    fields = {name: text for name, text in offer.items() if name in ("realm", "nonce", "opaque")}
    fields |= {"username": user, "uri": request.target, "algorithm": _algorithm(offer)}
    if "auth" in split_list(offer.get("qop", "")):
        fields |= {"qop": "auth", "nc": "00000001", "cnonce": secrets.token_hex(8)}
    fields["response"] = digest_response(fields, request.method, password)
    bare = ("algorithm", "qop", "nc")
    value = ", ".join(f"{name}={text if name in bare else quote(text)}" for name, text in fields.items())
    return "Proxy-Authorization" if by_proxy else "Authorization", f"Digest {value}"


class Authenticator:
    """A nonce is signed and carries its time and its peer, so a challenge costs no memory.

    Only nonces that were used with a right password are remembered, until they expire, to stop replays.
    """

    def __init__(
        self, users: Mapping[str, str], realm: str, algorithms: Sequence[str], nonce_seconds: float
    ) -> None:
        self._users = users
        self._realm = realm
        self._algorithms = algorithms
        self._lifetime = nonce_seconds
        self._key = secrets.token_bytes(32)
        self._used: dict[str, int] = {}
        self._forgotten_until = -1.0
        self._limit = PasswordLimit()

    def check(self, request: Request, flow: Flow, now: float) -> str:
        """The user's name. Raises the Refusal that a request without fresh and right credentials earns."""
        offered, peer_host = _digest_fields(request, "authorization"), flow.peer_host
        fields = next((each for each in offered if each.get("realm") == self._realm), None)
        if fields is None or _algorithm(fields) not in self._algorithms:
            raise self._challenge("a call needs digest authentication", peer_host, now)
        # The nonce comes first: a forged source address must neither try passwords nor be blamed for them.
        if not self._is_fresh(fields.get("nonce", ""), peer_host, now):
            raise self._challenge("the nonce has expired or is not ours", peer_host, now, stale=True)
        user = fields.get("username", "")
        attempt = Attempt.of(request, flow, user)
        if wait := self._limit.wait(attempt, now):
            # Not 503, on which a dispatcher would take the guess to its next server.
            raise Refusal(
                480, "too many wrong passwords; this one was not checked", retry_after=math.ceil(wait)
            )
        if not self._is_right(fields, request.method, self._users.get(user)):
            self._limit.failed(attempt, now)
            raise Refusal(403, "the user name or password is wrong")
        if not self._spend(fields, now):
            raise self._challenge("the nonce was used before", peer_host, now, stale=True)
        self._limit.succeeded(attempt)
        return user

    @staticmethod
    def _is_right(fields: Mapping[str, str], method: str, password: str | None) -> bool:
        # The digest's URI is not compared with the Request-URI, which proxies rewrite (section 22.4).
        expected = digest_response(fields, method, password or "")
        matches = hmac.compare_digest(_bytes(expected), _bytes(fields.get("response", "").lower()))
        return matches and password is not None

    def _is_fresh(self, nonce: str, peer_host: str, now: float) -> bool:
        match = _NONCE.fullmatch(nonce)
        if not match or not hmac.compare_digest(match[3], self._sign(match[1] + match[2], peer_host)):
            return False
        return _issued(nonce) > max(now - self._lifetime, self._forgotten_until)

    def _spend(self, fields: Mapping[str, str], now: float) -> bool:
        nonce = fields["nonce"]
        # Without qop the count is not covered by the digest, so such a nonce is good for one request.
        count_text = fields.get("nc", "") if "qop" in fields else "1"
        if not _COUNT.fullmatch(count_text) or int(count_text, 16) <= self._used.get(nonce, 0):
            return False
        self._used[nonce] = int(count_text, 16)
        self._forget(now)
        return True

    def _forget(self, now: float) -> None:
        while self._used:
            oldest = next(iter(self._used))
            if _issued(oldest) > now - self._lifetime and len(self._used) <= MAX_USED_NONCES:
                return
            del self._used[oldest]
            self._forgotten_until = max(self._forgotten_until, _issued(oldest))

    def _challenge(self, cause: str, peer_host: str, now: float, *, stale: bool = False) -> Refusal:
        stamp = f"{int(now * 1000):016x}{secrets.token_hex(8)}"
        common = (
            f'Digest realm={quote(self._realm)}, nonce="{stamp}{self._sign(stamp, peer_host)}", qop="auth"'
        )
        ending = ", stale=true" if stale else ""
        offers = (("WWW-Authenticate", f"{common}, algorithm={name}{ending}") for name in self._algorithms)
        return Refusal(401, cause, headers=tuple(offers))

    def _sign(self, stamp: str, peer_host: str) -> str:
        return hmac.new(self._key, f"{stamp} {peer_host}".encode(), "sha256").hexdigest()[:32]


def _digest_fields(message: Message, header: str) -> Iterator[dict[str, str]]:
    for line in message.headers.get(header, ()):
        scheme, rest = line[:6], line[6:]
        fields = parse_pairs(split_list(rest))
        if scheme.lower() == "digest" and _algorithm(fields) in HASHES:
            yield fields


def _algorithm(fields: Mapping[str, str]) -> str:
    return fields.get("algorithm", "MD5").upper()


def _issued(nonce: str) -> float:
    return int(nonce[:16], 16) / 1000


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")
