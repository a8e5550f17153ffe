"""One outgoing RTP stream, without sockets: prompts and the time in, packets out."""

import secrets
from collections.abc import Callable
from typing import NamedTuple

from hearline.codecs import SAMPLE_RATE, Codec
from hearline.gateway.rtp.packet import RtpPacket

PACKET_SECONDS = 0.02
PACKET_SAMPLES = round(PACKET_SECONDS * SAMPLE_RATE)
# A longer burst would overflow the phone's jitter buffer, and part of the prompt would be lost.
_LONGEST_BURST_SECONDS = 0.2


class Encoding(NamedTuple):
    codec: Codec
    payload_type: int
    milliseconds: int
    """Of a packet."""


class Sender:
    def __init__(self, lead_seconds: float = 0.0) -> None:
        """Packets leave so much before their time, which a receiver counts from the first of a talkspurt."""
        self._lead = lead_seconds
        self.payload_type = 0
        self._is_talking = False
        self._ssrc = secrets.randbits(32)
        # In the lower half, so that SRTP's rollover counter cannot be in doubt (RFC 3711 section 3.3.1).
        self._sequence = secrets.randbits(15)
        self._first_timestamp = secrets.randbits(32)
        self._began: float | None = None
        self._slot = -1
        """The packet time since `_began` that the next packet stands for, unless it comes too late."""
        self._seconds, self._step = PACKET_SECONDS, PACKET_SAMPLES

    def pace(self, milliseconds: int, clock_rate: int) -> None:
        """Sets a packet's length and the RTP clock. The timestamp goes on from where it is."""
        timing = milliseconds / 1000, milliseconds * clock_rate // 1000
        if timing != (self._seconds, self._step):
            self._first_timestamp += max(self._slot, 0) * self._step
            (self._seconds, self._step), self._began, self._slot = timing, None, -1

    def pause(self) -> None:
        """The next packet begins a talkspurt, and makes up for no lost time."""
        self._is_talking = False

    def due(self, packet: RtpPacket) -> float:
        """The time that one of the latest packets stands for."""
        assert self._began is not None
        return self._began + (packet.timestamp - self._first_timestamp) // self._step * self._seconds

    def packets(self, now: float, next_payload: Callable[[], bytes]) -> list[RtpPacket]:
        """Those that are due. After a stall or a hold the timestamp jumps, and the prompt loses nothing.

        An empty payload says that there is nothing to send yet. What comes after it is a new talkspurt.
        """
        if self._began is None:
            self._began = now
        current = int((now - self._began) / self._seconds + 1e-6)
        has_stalled = self._slot < 0 or current - self._slot >= round(_LONGEST_BURST_SECONDS / self._seconds)
        resumes = has_stalled or not self._is_talking
        last, packets = int((now + self._lead - self._began) / self._seconds + 1e-6), list[RtpPacket]()
        for slot in range(max(current, self._slot) if resumes else self._slot, last + 1):
            if not (payload := next_payload()):
                self._is_talking &= slot > current
                break
            is_first, self._is_talking = resumes and not packets, True
            timestamp = self._first_timestamp + slot * self._step
            packets.append(
                RtpPacket(self.payload_type, self._sequence, timestamp, self._ssrc, payload, is_first)
            )
            self._sequence += 1
            self._slot = slot + 1
        return packets
