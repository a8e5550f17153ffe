"""Our own repair packets, X-HEARLINE-RS1: any k of a block's media and repair packets give its k of media.

The payload is the first media packet's sequence number (2 bytes), k (1), this packet's index j (1), and then
the sum over i of S(i) / (i xor (16 + j)), byte by byte in GF(256) with x^8 + x^4 + x^3 + x^2 + 1. S(i) is the
bit string of the block's packet i as parity.py makes it, filled up with zeros. That is a Reed-Solomon code in
systematic Cauchy form. Clients hold a copy of these rules, so under this name they never change.
"""

import functools
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hearline.codecs.fec import MAX_BLOCK
from hearline.gateway.rtp.packet import SEQUENCE_RANGE, RtpError
from hearline.gateway.rtp.parity import exclusive_or

_HEADER = struct.Struct("!HBB")
_FIRST_ROW = 16
_POLYNOMIAL = 0x11D


class Repair(NamedTuple):
    sequences: tuple[int, ...]
    row: int
    data: bytes


@functools.cache
def _products(factor: int) -> bytes:
    """`factor` times each byte, as a table for bytes.translate."""
    table = [0]
    while len(table) < 256:
        table += [each ^ factor for each in table]
        factor = factor << 1 ^ (_POLYNOMIAL if factor & 0x80 else 0)
    return bytes(table)


def _inverse(value: int) -> int:
    return _products(value).index(1)


def _weight(row: int, place: int) -> int:
    return _inverse(place ^ (_FIRST_ROW + row))


def _weighted(row: int, strings: Mapping[int, bytes]) -> list[bytes]:
    return [string.translate(_products(_weight(row, place))) for place, string in strings.items()]


def pack_repair(first_sequence: int, strings: Sequence[bytes], row: int) -> bytes:
    total = exclusive_or(_weighted(row, dict(enumerate(strings))), max(map(len, strings)))
    return _HEADER.pack(first_sequence, len(strings), row) + total


def parse_repair(payload: bytes) -> Repair:
    if len(payload) <= _HEADER.size:
        raise RtpError("a Reed-Solomon packet ends inside its header")
    first, count, row = _HEADER.unpack_from(payload)
    if not (0 < count <= MAX_BLOCK and row < MAX_BLOCK):
        raise RtpError(f"a Reed-Solomon block has 1 to {MAX_BLOCK} media packets, and {MAX_BLOCK} for repair")
    return Repair(tuple((first + at) % SEQUENCE_RANGE for at in range(count)), row, payload[_HEADER.size :])


def solve(known: Mapping[int, bytes], lost: Sequence[int], repairs: Mapping[int, bytes]) -> list[bytes]:
    """The strings at the `lost` places, from those at all others and at least as many repairs, by row."""
    size = max(map(len, repairs.values()))
    # An equation is the weights of the lost strings, and then their sum.
    equations = [
        bytes(_weight(row, place) for place in lost) + exclusive_or([data, *_weighted(row, known)], size)
        for row, data in list(repairs.items())[: len(lost)]
    ]
    # Every square part of a Cauchy matrix has an inverse, so no pivot is zero.
    for at in range(len(lost)):
        pivot = equations[at].translate(_products(_inverse(equations[at][at])))
        equations = [exclusive_or([e, pivot.translate(_products(e[at]))], len(pivot)) for e in equations]
        equations[at] = pivot
    return [each[len(lost) :] for each in equations]
