"""The telephone-event payload (RFC 4733 section 2.3)."""

import struct
from dataclasses import dataclass

from hearline.gateway.rtp.packet import RtpError

DIGITS = "0123456789*#ABCD"
"""The digit of each event code (section 3.2)."""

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
    def digit(self) -> str | None:
        """None for an event that is not a digit, such as a hook flash."""
        return DIGITS[self.code] if self.code < len(DIGITS) else None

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


def digit_payloads(digit: str, samples: int = 800, interval: int = 160) -> list[bytes]:
    """The payloads of one digit, to be sent `interval` apart with one timestamp, the first one marked."""
    if len(digit) != 1 or digit.upper() not in DIGITS:
        raise RtpError(f"{digit!r} is not a telephone key; the keys are {DIGITS}")
    code = DIGITS.index(digit.upper())
    updates = [TelephoneEvent(code, False, duration) for duration in range(interval, samples, interval)]
    return [event.to_bytes() for event in updates + [TelephoneEvent(code, True, samples)] * _END_REPEATS]
