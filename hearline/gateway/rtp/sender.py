"""One outgoing RTP stream, without sockets: prompts and the time in, packets out."""

import secrets
from collections import deque
from collections.abc import Iterable

from hearline.codecs import SAMPLE_RATE
from hearline.gateway.rtp.packet import RtpPacket

PACKET_SECONDS = 0.02
PACKET_SAMPLES = round(PACKET_SECONDS * SAMPLE_RATE)
# A longer burst would overflow the phone's jitter buffer, and part of the prompt would be lost.
_LONGEST_BURST_SECONDS = 0.2


class Sender:
    """Sends silence between prompts, because phones and NATs give up on a stream that stops."""

    def __init__(self) -> None:
        self.payload_type = 0
        self.silence = b""
        """One packet of it. While this is empty, nothing is sent between prompts."""
        self._queue: deque[bytes] = deque()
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

    @property
    def playing(self) -> bool:
        return bool(self._queue)

    def play(self, payloads: Iterable[bytes]) -> None:
        """In place of whatever is left of the last prompt."""
        self._queue = deque(payloads)

    def due(self, packet: RtpPacket) -> float:
        """The time that one of the latest packets stands for."""
        assert self._began is not None
        return self._began + (packet.timestamp - self._first_timestamp) // self._step * self._seconds

    def packets(self, now: float) -> list[RtpPacket]:
        """Those that are due. After a stall or a hold the timestamp jumps, and the prompt loses nothing."""
        if self._began is None:
            self._began = now
        current = int((now - self._began) / self._seconds + 1e-6)
        resumes = self._slot < 0 or current - self._slot >= round(_LONGEST_BURST_SECONDS / self._seconds)
        slots = range(current if resumes else self._slot, current + 1)
        packets = []
        for slot in slots:
            if payload := self._queue.popleft() if self._queue else self.silence:
                timestamp = self._first_timestamp + slot * self._step
                packets.append(
                    RtpPacket(self.payload_type, self._sequence, timestamp, self._ssrc, payload, resumes)
                )
                self._sequence += 1
                self._slot = slot + 1
        return packets
