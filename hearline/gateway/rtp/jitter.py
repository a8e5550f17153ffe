"""Interarrival jitter (RFC 3550 section 6.4.1). It is only reported: nothing that is heard depends on it."""

import contextlib
import socket
import struct
import sys
from typing import Any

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


class JitterMeter:
    def __init__(self) -> None:
        self._seconds = 0.0
        self._last: tuple[RtpPacket, float] | None = None

    def add(self, packet: RtpPacket, clock_rate: int, arrived: float) -> float:
        """Takes audio packets in the order of their arrival, and gives the estimate in seconds."""
        # Many senders restart or freeze their timestamps across a pause, which is no fault of the line.
        if self._last and self._last[0].ssrc == packet.ssrc and not packet.marker:
            before, then = self._last
            change = abs(arrived - then - timestamp_distance(packet.timestamp, before.timestamp) / clock_rate)
            if change < _JUMP_SECONDS:
                self._seconds += (change - self._seconds) / 16
        self._last = packet, arrived
        return self._seconds
