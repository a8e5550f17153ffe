"""The RTP packet (RFC 3550 section 5.1)."""

import struct
from dataclasses import dataclass

from hearline.errors import HearlineError

SEQUENCE_RANGE = 1 << 16
TIMESTAMP_RANGE = 1 << 32
PADDING = 0x20

_HEADER = struct.Struct("!BBHII")
_VERSION_2 = 0x80
_EXTENSION = 0x10


class RtpError(HearlineError):
    """A datagram that is not the packet it should be."""


@dataclass(slots=True)
class RtpPacket:
    payload_type: int
    sequence: int
    timestamp: int
    ssrc: int
    payload: bytes
    marker: bool = False
    redundant: bool = False
    """A copy of an earlier payload, which came inside this packet (RFC 2198)."""
    repaired: bool = False
    """Rebuilt from repair packets, with its own sequence number."""

    @classmethod
    def parse(cls, data: bytes) -> "RtpPacket":
        """Read a datagram. CSRCs, the header extension and padding are checked, then left out."""
        if len(data) < _HEADER.size:
            raise RtpError(f"an RTP header has 12 bytes, and the datagram has {len(data)}")
        flags, kind, sequence, timestamp, ssrc = _HEADER.unpack_from(data)
        payload = data[_HEADER.size :] if flags == _VERSION_2 else _payload_after_options(data, flags)
        return cls(kind & 0x7F, sequence, timestamp, ssrc, payload, kind > 0x7F)

    def to_bytes(self) -> bytes:
        """The datagram. The sequence number and the timestamp wrap, so a sender need only count up."""
        header = _HEADER.pack(
            _VERSION_2,
            self.marker << 7 | self.payload_type,
            self.sequence % SEQUENCE_RANGE,
            self.timestamp % TIMESTAMP_RANGE,
            self.ssrc,
        )
        return header + self.payload


def _payload_after_options(data: bytes, flags: int) -> bytes:
    if flags & 0xC0 != _VERSION_2:
        raise RtpError(f"the RTP version is {flags >> 6}, not 2")
    start, end = _HEADER.size + 4 * (flags & 0x0F), len(data)
    if start > end:
        raise RtpError("the CSRC list runs past the end of the packet")
    if flags & _EXTENSION:
        start += 4 + 4 * int.from_bytes(data[start + 2 : start + 4])
        if start > end:
            raise RtpError("the header extension runs past the end of the packet")
    if flags & PADDING:
        if not 0 < data[-1] <= end - start:
            raise RtpError(f"a padding count of {data[-1]} does not fit the packet")
        end -= data[-1]
    return data[start:end]


def is_rtcp(data: bytes) -> bool:
    """Tell RTCP from RTP on a shared port, by its packet type (RFC 5761 section 4)."""
    return len(data) > 1 and 192 <= data[1] <= 223


def sequence_distance(later: int, earlier: int) -> int:
    """How far `later` is ahead, across wrap-around; negative if it is behind."""
    return (later - earlier + 0x8000) % SEQUENCE_RANGE - 0x8000


def timestamp_distance(later: int, earlier: int) -> int:
    """How far `later` is ahead, across wrap-around; negative if it is behind."""
    return (later - earlier + 0x8000_0000) % TIMESTAMP_RANGE - 0x8000_0000
