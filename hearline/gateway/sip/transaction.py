"""The four transaction state machines (RFC 3261 section 17, as amended by RFC 6026).

They do no I/O: each takes events with the time, returns the bytes to send, and has a deadline at which
`expire` must be called.
"""

import math
from enum import Enum, auto

from hearline.gateway.sip.message import Request

MAGIC_COOKIE = "z9hG4bK"

TransactionKey = tuple[str | int | None, ...]


class State(Enum):
    TRYING = auto()
    """Also an INVITE client transaction's Calling."""
    PROCEEDING = auto()
    ACCEPTED = auto()
    COMPLETED = auto()
    CONFIRMED = auto()
    TERMINATED = auto()


_UNANSWERED = (State.TRYING, State.PROCEEDING)


def server_key(request: Request, method: str) -> TransactionKey:
    """What a request shares with its repeats, and an INVITE with its ACK and CANCEL (section 17.2.3)."""
    via = request.via
    # Call-ID, tag and CSeq tell apart the requests of RFC 2543 clients, whose branches are not unique.
    return via.branch, via.host, via.port, method, request.call_id, request.sender.tag, request.cseq[0]


class Transaction:
    def __init__(self, *, invite: bool, reliable: bool, t1: float) -> None:
        self.state = State.TRYING
        self.timed_out = False
        """The peer never answered (timers B and F) or never acknowledged (timers H and L)."""
        self._invite = invite
        self._reliable = reliable
        self._t1, self._t2, self._t4 = t1, 8 * t1, 10 * t1
        self._data = b""
        self._interval = t1
        self._longest_interval = self._t2
        self._resend_at = self._end_at = math.inf
        self._waiting = False

    @property
    def deadline(self) -> float:
        """Infinite while no timer runs."""
        return min(self._resend_at, self._end_at)

    def expire(self, now: float) -> bytes:
        """Fires the timer that is due, if any, and returns what to send again."""
        if now >= self._end_at:
            self.timed_out = self._waiting
            self._enter(State.TERMINATED, math.inf)
        elif now >= self._resend_at:
            self._interval = min(2 * self._interval, self._longest_interval)
            self._resend_at = now + self._interval
            return self._data
        return b""

    def _enter(self, state: State, end_at: float) -> None:
        self.state, self._end_at = state, end_at
        self._resend_at, self._waiting = math.inf, False

    def _absorb_repeats(self, state: State, now: float, seconds: float) -> None:
        """Lingers only where the network can repeat a message."""
        if self._reliable:
            self._enter(State.TERMINATED, math.inf)
        else:
            self._enter(state, now + seconds)

    def _await_peer(self, state: State, now: float, *, resend: bool) -> None:
        self._enter(state, now + 64 * self._t1)
        self._waiting = True
        if resend:
            self._resend_at = now + self._t1


class ServerTransaction(Transaction):
    def respond(self, status: int, data: bytes, now: float) -> bytes:
        if self.state not in _UNANSWERED:
            return b""
        self._data = data
        if status < 200:
            self.state = State.PROCEEDING
        elif not self._invite:
            self._absorb_repeats(State.COMPLETED, now, 64 * self._t1)  # timer J
        elif status < 300:
            # Timer L. A 2xx is repeated on every transport, as a later hop may be UDP (section 13.3.1.4).
            self._await_peer(State.ACCEPTED, now, resend=True)
        else:
            self._await_peer(State.COMPLETED, now, resend=not self._reliable)  # timers G and H
        return data

    def request_repeated(self) -> bytes:
        return self._data if self.state in (State.PROCEEDING, State.COMPLETED) else b""

    def acknowledge(self, now: float) -> None:
        if self.state is State.ACCEPTED:
            self._enter(State.ACCEPTED, self._end_at)
            self._data = b""
        elif self.state is State.COMPLETED and self._invite:
            self._absorb_repeats(State.CONFIRMED, now, self._t4)  # timer I


class ClientTransaction(Transaction):
    def start(self, data: bytes, now: float) -> bytes:
        self._data = data
        if self._invite:
            self._longest_interval = math.inf
        self._await_peer(State.TRYING, now, resend=not self._reliable)  # timers A and B, or E and F
        return data

    def receive(self, status: int, now: float) -> bool:
        """Whether the response is news, and not a repeat or a straggler."""
        if self.state not in _UNANSWERED:
            return False
        if status < 200:
            self.state, self._interval = State.PROCEEDING, self._t2
            if self._invite:
                # Timer B runs on, unlike in the RFC: nothing that we call rings, so silence is a failure.
                self._resend_at = math.inf
        elif not self._invite:
            self._absorb_repeats(State.COMPLETED, now, self._t4)  # timer K
        elif status < 300:
            self._enter(State.ACCEPTED, now + 64 * self._t1)  # timer M
        else:
            self._absorb_repeats(State.COMPLETED, now, 64 * self._t1)  # timer D
        return True
