"""Puts packets back in order. A packet waits only while an earlier one is missing."""

from collections import deque
from typing import NamedTuple

from hearline.gateway.rtp.packet import SEQUENCE_RANGE, RtpPacket, sequence_distance, timestamp_distance

# Beyond these distances a sequence number belongs to another numbering (RFC 3550 appendix A.1).
_MAX_AHEAD = 3000
_MAX_BEHIND = 100
_MAX_WAITING = 1000
# Packets a little behind are late or repeated, unless they keep coming while the stream itself does not.
_RESTART_PACKETS = 5
_RESTART_SECONDS = 0.2


class Ordered(NamedTuple):
    packet: RtpPacket
    missing: int | None
    """How many packets before this one never came; None where a numbering starts."""


class _Waiting(NamedTuple):
    packet: RtpPacket
    arrived: float


class JitterBuffer:
    def __init__(self, wait: float) -> None:
        self.wait = wait
        """Seconds for which a missing packet is awaited."""
        self.ssrc: int | None = None
        self._next = 0
        self._started = False
        self._timestamp = 0
        self._continued = 0.0
        self._early: dict[int, _Waiting] = {}
        # Packets that do not continue the stream. They become the stream if it does not go on.
        self._strays: deque[_Waiting] = deque(maxlen=_MAX_WAITING)

    @property
    def waiting(self) -> bool:
        """Whether `expire` may have work to do."""
        return bool(self._early or self._strays)

    @property
    def has_gap(self) -> bool:
        return bool(self._early)

    def push(self, packet: RtpPacket, now: float) -> list[Ordered]:
        """The packets that are now in order."""
        if self.ssrc is None:
            self._begin(packet)
        ahead = sequence_distance(packet.sequence, self._next)
        if not self._started and packet.ssrc == self.ssrc and -_MAX_BEHIND < ahead < 0:
            self._next, ahead = packet.sequence, 0
        if packet.ssrc != self.ssrc or not 0 <= ahead < _MAX_AHEAD or self._continues_restart(packet):
            self._strays.append(_Waiting(packet, now))
            return []
        self._continued = now
        if self._strays:
            self._forget_strays(now)
        if ahead == 0 and self._started and not self._early:
            return [self._release(packet, 0)]
        self._early.setdefault(packet.sequence, _Waiting(packet, now))
        if len(self._early) > _MAX_WAITING:
            return self._skip_gap()
        # Without a marker, the first packet to come may not be the first that was sent.
        return self._skip_gap() if ahead == 0 and (self._started or packet.marker) else []

    def awaits(self, packet: RtpPacket) -> bool:
        """Whether it would still be in time."""
        is_ahead = sequence_distance(packet.sequence, self._next) >= 0
        return packet.ssrc == self.ssrc and (is_ahead or not self._started)

    def expects_after(self, packet: RtpPacket) -> bool:
        return packet.ssrc == self.ssrc and sequence_distance(self._next, packet.sequence) == 1

    def pass_over(self, last: RtpPacket, now: float) -> None:
        """The packets up to `last` came in order, while none waited, and went another way."""
        self._next = (last.sequence + 1) % SEQUENCE_RANGE
        self._timestamp, self._continued = last.timestamp, now

    def expire(self, now: float) -> list[Ordered]:
        """Give up on packets that are overdue. Push all that has arrived first."""
        ordered: list[Ordered] = []
        while self._early and now - next(iter(self._early.values())).arrived >= self.wait:
            ordered += self._skip_gap()
        if self._strays and not self._early and now - self._continued >= self.wait:
            ordered += self._follow_strays(now)
        return ordered

    def _begin(self, packet: RtpPacket) -> None:
        self.ssrc, self._next, self._started = packet.ssrc, packet.sequence, False
        self._timestamp = packet.timestamp

    def _release(self, packet: RtpPacket, missing: int | None) -> Ordered:
        self._next = (packet.sequence + 1) % SEQUENCE_RANGE
        # A DTMF event keeps the timestamp of its start.
        if not -0xFFFF <= timestamp_distance(packet.timestamp, self._timestamp) <= 0:
            self._timestamp = packet.timestamp
        return Ordered(packet, missing)

    def _skip_gap(self) -> list[Ordered]:
        """Release the first waiting packet, and those that follow it without a gap."""
        missing = 0
        if self._next not in self._early:
            missing = min(sequence_distance(sequence, self._next) for sequence in self._early)
        first = self._early.pop((self._next + missing) % SEQUENCE_RANGE).packet
        ordered = [self._release(first, missing if self._started else None)]
        self._started = True
        while self._next in self._early:
            ordered.append(self._release(self._early.pop(self._next).packet, 0))
        return ordered

    def _may_be_late(self, packet: RtpPacket) -> bool:
        return (
            packet.ssrc == self.ssrc
            and -_MAX_BEHIND < sequence_distance(packet.sequence, self._next) < 0
            and timestamp_distance(packet.timestamp, self._timestamp) <= 0
        )

    def _forget_strays(self, now: float) -> None:
        # The newest of another source stay: this packet may be the old source's last, come late.
        strays = self._strays
        while strays and (strays[0].packet.ssrc == self.ssrc or now - strays[0].arrived > self.wait):
            strays.popleft()

    def _is_restart(self) -> bool:
        """Whether the latest strays are this source, numbering its packets anew."""
        last = self._strays[-1]
        persistent = (
            len(self._strays) >= _RESTART_PACKETS and last.arrived - self._continued > _RESTART_SECONDS
        )
        return last.packet.ssrc == self.ssrc and (persistent or not self._may_be_late(last.packet))

    def _continues_restart(self, packet: RtpPacket) -> bool:
        """A new numbering can run on into the numbers that the old one would have used."""
        return (
            bool(self._strays)
            and sequence_distance(packet.sequence, self._strays[-1].packet.sequence) == 1
            and self._is_restart()
        )

    def _follow_strays(self, now: float) -> list[Ordered]:
        restart = self._is_restart()
        strays = [stray for stray in self._strays if restart or not self._may_be_late(stray.packet)]
        if strays or now - self._strays[-1].arrived > _RESTART_SECONDS + self.wait:
            self._strays.clear()
        if strays:
            self._begin(strays[0].packet)
        return [ordered for stray in strays for ordered in self.push(stray.packet, stray.arrived)]
