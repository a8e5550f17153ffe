"""Interarrival jitter (RFC 3550 section 6.4.1). It is only reported: nothing that is heard depends on it."""

import contextlib
import socket
import struct
import sys
from typing import Any

from hearline.compiled import subroutine
from hearline.gateway.rtp.packet import RtpPacket, timestamp_distance

# Sockets are read once a tick, so our own clock would show jitter on a perfect line. The kernel's does not.
_SO_TIMESTAMP = 29  # Linux's number, which Python does not name
_TIMEVAL = struct.Struct("ll")
_STAMP_SPACE = 64
_JUMP_SECONDS = 1.0


def stamp_arrivals(port: socket.socket) -> None:
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            port.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)


def receive_stamped(port: socket.socket, size: int) -> tuple[bytes, Any, float | None]:
    """A datagram, its sender, and when it arrived by the system's calendar clock, where that is known."""
    if sys.platform != "linux":
        return *port.recvfrom(size), None
    datagram, extras, _, sender = port.recvmsg(size, _STAMP_SPACE)
    if not extras or len(extras[0][2]) != _TIMEVAL.size:
        return datagram, sender, None
    seconds, microseconds = _TIMEVAL.unpack(extras[0][2])
    return datagram, sender, seconds + microseconds / 1e6


@subroutine
def next_jitter(seconds: float, lateness: float) -> float:
    """`lateness` is how much longer a packet took than the one before."""
    return seconds + (abs(lateness) - seconds) / 16 if abs(lateness) < _JUMP_SECONDS else seconds


class JitterMeter:
    def __init__(self) -> None:
        self._seconds = 0.0
        self._last: tuple[RtpPacket, float] | None = None

    def add(self, packet: RtpPacket, clock_rate: int, arrived: float) -> float:
        """Takes audio packets in the order of their arrival, and gives the estimate in seconds."""
        # Many senders restart or freeze their timestamps across a pause, which is no fault of the line.
        if self._last and self._last[0].ssrc == packet.ssrc and not packet.marker:
            before, then = self._last
            sent = timestamp_distance(packet.timestamp, before.timestamp) / clock_rate
            self._seconds = next_jitter(self._seconds, arrived - then - sent)
        self._last = packet, arrived
        return self._seconds

    def resume(self, packet: RtpPacket, arrived: float, seconds: float) -> None:
        """Someone else has measured the packets up to this one."""
        self._last, self._seconds = (packet, arrived), seconds
