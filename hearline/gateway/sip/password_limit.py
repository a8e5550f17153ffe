"""Limits how fast passwords can be guessed, without letting a guesser lock out the real user."""

import contextlib
from collections import OrderedDict
from collections.abc import Hashable
from typing import NamedTuple

from cachetools import LRUCache

from hearline.gateway.sip.connection import Flow
from hearline.gateway.sip.fields import SipSyntaxError, Via
from hearline.gateway.sip.message import Request

MAX_COUNTERS = 100_000
MAX_KNOWN_CLIENTS = 10_000


class Rate(NamedTuple):
    burst: int
    seconds: float
    """For each wrong password after those."""


CLIENT_AND_NAME = Rate(5, 10.0)
ADDRESS_AND_NAME = Rate(20, 5.0)
ADDRESS = Rate(100, 1.0)


class Attempt(NamedTuple):
    """The address is proved by the nonce. The rest are hashes, because a stranger chooses their lengths."""

    address: str
    client: int
    name: int

    @classmethod
    def of(cls, request: Request, flow: Flow, user: str) -> "Attempt":
        """Behind a proxy all clients have its address, and differ in the Via that it has stamped."""
        client: list[object] = [flow.transport, flow.peer_port]
        with contextlib.suppress(IndexError, SipSyntaxError):
            via = Via.parse(request.get_list("via")[1])
            client += [via.host, via.port, via.parameters.get("received"), via.parameters.get("rport")]
        return cls(flow.peer_host, hash(tuple(client)), hash(user))


class PasswordLimit:
    """Nothing is counted by name alone, and a client that has proved a password answers only for itself."""

    def __init__(self) -> None:
        self._clear_at = OrderedDict[Hashable, float]()
        """When each counter will have fallen to nothing."""
        self._known = LRUCache[Attempt, None](MAX_KNOWN_CLIENTS)

    def wait(self, attempt: Attempt, now: float) -> float:
        """Seconds until its password may be checked."""
        return max(
            max(self._clear_at.get(key, now) - now - (rate.burst - 1) * rate.seconds, 0.0)
            for key, rate in self._counters(attempt)
        )

    def failed(self, attempt: Attempt, now: float) -> None:
        for key, rate in self._counters(attempt):
            self._clear_at[key] = max(self._clear_at.pop(key, now), now) + rate.seconds
        while len(self._clear_at) > MAX_COUNTERS or next(iter(self._clear_at.values())) < now:
            self._clear_at.popitem(last=False)

    def succeeded(self, attempt: Attempt) -> None:
        self._known[attempt] = None

    def _counters(self, attempt: Attempt) -> list[tuple[Hashable, Rate]]:
        own: list[tuple[Hashable, Rate]] = [(attempt, CLIENT_AND_NAME)]
        if attempt in self._known:
            return own
        return [*own, ((attempt.address, attempt.name), ADDRESS_AND_NAME), (attempt.address, ADDRESS)]
