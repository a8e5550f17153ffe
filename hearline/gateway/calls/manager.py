"""Admits calls, finds their channels, and ends those whose client has gone."""

import bisect
import time
from collections.abc import Callable, Collection
from typing import Any

from hearline.gateway.calls.admission import STOPPING, AdmissionControl, capacity_under_limit
from hearline.gateway.calls.binding import ConnectionBinding
from hearline.gateway.calls.call_cost import QUIET_CALL, CallCost, prior_cost
from hearline.gateway.calls.channel import Channel
from hearline.gateway.calls.connection import Connection
from hearline.gateway.calls.context import CallContext
from hearline.gateway.calls.session import Directory, Session
from hearline.gateway.monitoring.overview import Capacity
from hearline.gateway.sdp import offer_answer
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.sip.application import Call, EndReason

# A client may keep its session long after its last question. A drain does not wait for one that is so quiet.
_DIALOGUE_PAUSE_SECONDS = 300.0
_NO_TIME = "the processor has no time for more calls"
# By then the answer has been sent four times. INVITEs from nobody must not keep real callers out.
_ACK_SECONDS = 4.0
_QUIET_RESOURCES = {"dtmfrecog"}
# Among hundreds of calls, to look at each four times a second would take a twentieth of the core.
_REVIEWS_A_SECOND, _LONGEST_UNREVIEWED, _FEW_UNRESERVED = 400, 1.5, 10


class CallManager:
    """The SIP layer's Application."""

    def __init__(
        self,
        context: CallContext,
        open_session: Callable[[Call, CallContext, Directory], Session],
        mrcp_ports: dict[bool, int],
        fingerprint: str,
        connections: Collection[Connection],
    ) -> None:
        """`mrcp_ports` has the advertised port for plain connections under False, and for TLS under True."""
        self.sessions: set[Session] = set()
        self.channels: dict[str, Channel[Any]] = {}
        self.fingerprint = fingerprint
        self.closed = False
        """To new calls."""
        self._connections = connections
        self._context = context
        self._open_session = open_session
        self.mrcp_ports = mrcp_ports
        self._admission = AdmissionControl(context.settings.limits)
        meter, now = context.scheduler.cpu_meter, time.monotonic()
        self._cost = CallCost(meter, prior_cost(meter.network_cost), now)
        self._cpu_capacity = int(self._cost.capacity)
        """How many calls there may be, if each new one speaks."""
        self._unreserved = self._review_at = 0.0

    def capabilities(self, local_host: str) -> SessionDescription:
        self._admission.check(self.capacity())
        codecs, redundancy = self._context.codecs, self._context.settings.rtp.redundancy
        return offer_answer.capabilities(local_host, codecs, bool(self.fingerprint), redundancy)

    def open_call(self, call: Call) -> Session:
        self._admission.admit(self.capacity())
        session = self._open_session(call, self._context, self)
        self.sessions.add(session)
        return session

    def capacity(self) -> Capacity:
        if self.closed:
            return STOPPING
        ports, calls = self._context.scheduler.ports, len(self.sessions)
        if ports.in_use < ports.size and (fault := ports.fault()):
            return Capacity(0, fault)
        return min(
            capacity_under_limit(self._context.settings.limits, calls),
            Capacity(ports.size - ports.in_use, "all RTP ports are in use"),
            Capacity(self._cpu_capacity - calls, _NO_TIME),
        )

    def find(self, identifier: str) -> ConnectionBinding | None:
        return channel.binding if (channel := self.channels.get(identifier.lower())) else None

    def awaited(self) -> list[tuple[float, float]]:
        """The spans of time in which a connection may have been opened for a channel that has none."""
        spans: list[tuple[float, float]] = []
        bindings = (channel.binding for channel in self.channels.values())
        for first, last in sorted(each.expected for each in bindings if not each.connection):
            if spans and first <= spans[-1][1]:
                spans[-1] = spans[-1][0], max(last, spans[-1][1])
            elif first <= last:
                spans.append((first, last))
        return spans

    def has_connection(self, host: str, secure: bool) -> bool:
        return any(each.host == host and each.secure == secure for each in self._connections)

    def reap(self) -> None:
        now = time.monotonic()
        if now >= self._review_at:
            self._review_calls(now)
        self._cost.sample(now, len(self._context.scheduler.senders))
        self._cpu_capacity = int(self._cost.capacity + self._unreserved)
        self._admission.log_refusals()

    def _review_calls(self, now: float) -> None:
        opened = sorted(connection.opened for connection in self._connections)
        for session in list(self.sessions):
            if cause := self._cause_to_end(session, opened, now):
                session.hang_up(cause)
        reserve = self._context.settings.limits.reserve_seconds
        self._unreserved = sum(1 - _reserved(session, now, reserve) for session in self.sessions)
        # Those that are not reserved for may leave, and others must not take their places unseen.
        in_full = len(self.sessions) if self._unreserved < _FEW_UNRESERVED else 0
        self._review_at = now + min(in_full / _REVIEWS_A_SECOND, _LONGEST_UNREVIEWED)

    def _cause_to_end(self, session: Session, opened: list[float], now: float) -> str:
        if session.ends_itself:
            return ""
        limits = self._context.settings.limits
        if self.closed and _seconds_unused(session, now) > _DIALOGUE_PAUSE_SECONDS:
            return EndReason.SHUTDOWN.value
        if not session.had_channel and now - session.started > limits.connect_seconds:
            return "the call has no channel"
        for binding in (channel.binding for channel in session.channels.values()):
            if binding.lost_at is not None:
                if now - binding.lost_at > limits.disconnect_seconds:
                    return "the MRCP connection was closed"  # RFC 6787 section 4.6
            elif binding.connection is None and now > binding.expected[1]:
                # A client may connect, and then say nothing for minutes.
                first, last = binding.expected
                if bisect.bisect_left(opened, first) >= bisect.bisect_right(opened, last):
                    return "no MRCP connection is open; can the client reach the address in our SDP?"
        if now - session.last_sign_of_life > limits.idle_call_seconds:
            return f"nothing has come from the client for {limits.idle_call_seconds:g} s"
        return ""


def _reserved(session: Session, now: float, reserve_seconds: float) -> float:
    """What is set aside for a call, in speaking calls. One that is silent may speak at any moment."""
    channels = session.channels
    is_real = session.is_acknowledged or any(each.binding.connection for each in channels.values())
    if not is_real and now - session.started > _ACK_SECONDS:
        return 0.0
    if channels and channels.keys() <= _QUIET_RESOURCES:
        return QUIET_CALL
    return 1.0 if session.ends_itself or _seconds_unused(session, now) <= reserve_seconds else QUIET_CALL


def _seconds_unused(session: Session, now: float) -> float:
    used = (now if each.busy else each.used for each in session.channels.values())
    return now - max([session.started, *used])
