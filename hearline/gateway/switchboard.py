"""Admits calls, finds their channels, and ends those whose client has gone."""

import bisect
import logging
import time

from hearline.gateway import negotiation
from hearline.gateway.channel import Channel
from hearline.gateway.control import ControlServer
from hearline.gateway.dialin.exchange import Exchange
from hearline.gateway.dialin.session import PhoneSession
from hearline.gateway.plant import Plant
from hearline.gateway.sdp import SessionDescription
from hearline.gateway.session import Session
from hearline.gateway.sip.application import Call, Refusal

log = logging.getLogger(__name__)

# BYE travels apart from MRCP, and must not overtake the last result.
_PARTING_SECONDS = 0.3


class Switchboard:
    """The SIP layer's Application."""

    def __init__(
        self, plant: Plant, exchange: Exchange, mrcp_ports: dict[bool, int], fingerprint: str
    ) -> None:
        """`mrcp_ports` has the advertised port for plain connections under False, and for TLS under True."""
        self.sessions: set[Session] = set()
        self.channels: dict[str, Channel] = {}
        self.fingerprint = fingerprint
        self.control = ControlServer(plant.settings, lambda identifier: self.channels.get(identifier.lower()))
        self._plant = plant
        self._exchange = exchange
        self._mrcp_ports = mrcp_ports
        self._refused = 0

    def capabilities(self, local_host: str) -> SessionDescription:
        self._check_room()
        return negotiation.capabilities(local_host, self._plant.codecs, bool(self.fingerprint))

    def open_call(self, call: Call) -> Session:
        try:
            self._check_room()
        except Refusal:
            self._refused += 1
            raise
        session = self._session_for(call)
        self.sessions.add(session)
        return session

    def mrcp_port(self, secure: bool) -> int:
        return self._mrcp_ports[secure]

    def has_connection(self, host: str, secure: bool) -> bool:
        return any(each.host == host and each.secure == secure for each in self.control.connections)

    def reap(self) -> None:
        now = time.monotonic()
        opened = sorted(connection.opened for connection in self.control.connections)
        for session in list(self.sessions):
            if cause := self._cause_to_end(session, opened, now):
                session.hang_up(cause)
        awaited = [channel.expected for channel in self.channels.values() if channel.connection is None]
        self.control.reap(now, lambda each: any(first <= each.opened <= last for first, last in awaited))
        if self._refused and not self._plant.draining:
            log.warning("refused %d calls with 503: the server is full", self._refused)
        self._refused = 0

    def _session_for(self, call: Call) -> Session:
        """Media with no MRCP line is a phone's. With no offer to go by, the dialled user decides."""
        offer, found = call.first_offer, self._exchange.find(call.user)
        is_phone = not negotiation.has_control(offer) if offer and offer.media else bool(found and not offer)
        if not is_phone:
            return Session(call, self._plant, self)
        if found is None:
            cause = "the offer has no MRCP line, and no flow answers the dialled user"
            cause += "; try the user demo" if self._exchange.find("demo") else ""
            self._plant.journal.open(call.call_id, "dial-in", call.peer_host, call.user).close(cause)
            raise Refusal(404, cause)
        return PhoneSession(call, self._plant, self, self._exchange, *found)

    def _check_room(self) -> None:
        limits, ports = self._plant.settings.limits, self._plant.media.ports
        if self._plant.draining:
            cause = "the server is stopping"
        elif len(self.sessions) >= limits.calls:
            cause = f"the limit of {limits.calls} calls is reached"
        elif ports.in_use >= ports.size:
            cause = "all RTP ports are in use"
        else:
            return
        raise Refusal(503, cause, retry_after=limits.retry_after_seconds)

    def _cause_to_end(self, session: Session, opened: list[float], now: float) -> str:
        if isinstance(session, PhoneSession):
            return ""  # Its flow ends it.
        limits = self._plant.settings.limits
        channels = session.channels.values()
        if self._plant.draining and not any(c.busy or now - c.used < _PARTING_SECONDS for c in channels):
            return "the server is stopping"
        if not session.had_channel and now - session.started > limits.connect_seconds:
            return "the call has no channel"
        for channel in channels:
            if channel.lost_connection is not None:
                if now - channel.lost_connection > limits.disconnect_seconds:
                    return "the MRCP connection was closed"  # RFC 6787 section 4.6
            elif channel.connection is None and now > channel.expected[1]:
                # A client may connect, and then say nothing for minutes.
                first, last = channel.expected
                if bisect.bisect_left(opened, first) >= bisect.bisect_right(opened, last):
                    return "no MRCP connection is open; can the client reach the address in our SDP?"
        if now - session.last_sign_of_life > limits.idle_call_seconds:
            return f"nothing has come from the client for {limits.idle_call_seconds:g} s"
        return ""
