"""Parity FEC (RFC 5109): a repair packet holds the exclusive-or of some media packets."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from hearline.gateway.rtp.packet import SEQUENCE_RANGE, RtpError

MAX_LEVELS = 8
_RTP_HEADER, _FEC_HEADER, _STRING_HEADER = 12, 10, 8
_EXTENDED, _LONG_MASK, _FLAGS, _VERSION_2 = 0x80, 0x40, 0x3F, 0x80


class Level(NamedTuple):
    """The exclusive-or of some packets' bit strings, from the byte `start` on."""

    sequences: tuple[int, ...]
    start: int
    data: bytes


def bit_string(datagram: bytes) -> bytes:
    """What is protected (section 8): flags, marker and type, timestamp, length, and all after the header."""
    rest = datagram[_RTP_HEADER:]
    return bytes([datagram[0] & _FLAGS, datagram[1]]) + datagram[4:8] + len(rest).to_bytes(2) + rest


def datagram_of(string: bytes, sequence: int, ssrc: int) -> bytes | None:
    """None if the string is only the packet's beginning."""
    end = _STRING_HEADER + int.from_bytes(string[6:_STRING_HEADER])
    if len(string) < end:
        return None
    first = bytes([_VERSION_2 | string[0] & _FLAGS, string[1]])
    return first + sequence.to_bytes(2) + string[2:6] + ssrc.to_bytes(4) + string[_STRING_HEADER:end]


def exclusive_or(strings: Iterable[bytes], size: int) -> bytes:
    """A string shorter than `size` is taken to end in zeros."""
    total = 0
    for string in strings:
        total ^= int.from_bytes(string[:size], "little")
    return total.to_bytes(size, "little")


def parse_levels(payload: bytes) -> list[Level]:
    """Level 0 begins with the recovery fields of the FEC header."""
    if len(payload) <= _FEC_HEADER:
        raise RtpError("a parity packet ends inside its headers")
    if payload[0] & _EXTENDED:
        raise RtpError("a parity packet has the extension flag, which RFC 5109 reserves")
    base, bits = int.from_bytes(payload[2:4]), 48 if payload[0] & _LONG_MASK else 16
    levels: list[Level] = []
    at, start, fields = _FEC_HEADER, 0, bytes([payload[0] & _FLAGS, payload[1]]) + payload[4:_FEC_HEADER]
    while at < len(payload):
        if len(levels) == MAX_LEVELS:
            raise RtpError(f"a parity packet has more than {MAX_LEVELS} levels")
        body = at + 2 + bits // 8
        end, mask = body + int.from_bytes(payload[at : at + 2]), int.from_bytes(payload[at + 2 : body])
        if end > len(payload):
            raise RtpError("a level of a parity packet runs past its end")
        if not mask:
            raise RtpError("a level of a parity packet protects no packet")
        sequences = ((base + bit) % SEQUENCE_RANGE for bit in range(bits) if mask >> (bits - 1 - bit) & 1)
        levels.append(Level(tuple(sequences), start, fields + payload[body:end]))
        at, start, fields = end, start + len(levels[-1].data), b""
    return levels


def pack_parity(strings: Mapping[int, bytes]) -> bytes:
    """One level over whole packets. The keys are their sequence numbers, in order and within 16."""
    base = next(iter(strings))
    mask = sum(0x8000 >> (sequence - base) % SEQUENCE_RANGE for sequence in strings)
    total = exclusive_or(strings.values(), max(map(len, strings.values())))
    fields, body = total[:_STRING_HEADER], total[_STRING_HEADER:]
    return fields[:2] + base.to_bytes(2) + fields[2:] + len(body).to_bytes(2) + mask.to_bytes(2) + body
