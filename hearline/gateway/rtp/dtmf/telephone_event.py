"""The telephone-event payload (RFC 4733 section 2.3)."""

import struct
from dataclasses import dataclass

from hearline.gateway.rtp.packet import RtpError

KEYS = "0123456789*#ABCD"
"""The key of each event code (section 3.2)."""

_EVENT = struct.Struct("!BBH")
_END_REPEATS = 3  # Section 2.5.1.4.


@dataclass(frozen=True, slots=True)
class TelephoneEvent:
    code: int
    end: bool
    duration: int
    """In timestamp units, counted from the start of the event."""
    volume: int = 10

    @property
    def key(self) -> str | None:
        """None for an event that is not a key, such as a hook flash."""
        return KEYS[self.code] if self.code < len(KEYS) else None

    def to_bytes(self) -> bytes:
        return _EVENT.pack(self.code, self.end << 7 | self.volume, self.duration)


def parse_events(payload: bytes) -> list[TelephoneEvent]:
    """The events of one packet: nearly always one, but section 2.5.1.5 lets several follow each other."""
    if len(payload) < _EVENT.size:
        raise RtpError(f"a telephone event has 4 bytes, and the payload has {len(payload)}")
    whole = payload[: len(payload) - len(payload) % _EVENT.size]
    return [
        TelephoneEvent(code, flags > 0x7F, duration, flags & 0x3F)
        for code, flags, duration in _EVENT.iter_unpack(whole)
    ]


def key_payloads(key: str, samples: int = 800, interval: int = 160) -> list[bytes]:
    """The payloads of one key press, to be sent `interval` apart with one timestamp, the first one marked."""
    if len(key) != 1 or key.upper() not in KEYS:
        raise RtpError(f"{key!r} is not a telephone key; the keys are {KEYS}")
    code = KEYS.index(key.upper())
    updates = [TelephoneEvent(code, False, duration) for duration in range(interval, samples, interval)]
    return [event.to_bytes() for event in updates + [TelephoneEvent(code, True, samples)] * _END_REPEATS]
