"""RFC 3557: two frames of 44 bits, a CRC of 4 and 4 zeros, in 12 bytes. Every field starts at its low bit.

The CRC is CRC-4/G-704 of the first 11 bytes, placed where RFC 4060 draws it. Both RFCs leave its bit order to
ETSI's text, against which it is unchecked: a client with another order would lose most of its pairs.
"""

import numpy as np

from hearline.codecs.codec import STEP, CodecError
from hearline.codecs.dsr.codebooks import INDEX_BITS
from hearline.compiled import Longs, Mask, Octets

PAIR_BYTES = 12
PAIR_SAMPLES = 2 * STEP
NULL_PAIR = bytes(PAIR_BYTES)  # ends a segment of speech

_DATA_BYTES = 11
_WIDTHS = np.array(2 * INDEX_BITS)
_FIELD_OF_BIT = np.repeat(np.arange(len(_WIDTHS)), _WIDTHS)
_PLACE_OF_BIT = np.concatenate([np.arange(width) for width in _WIDTHS])
_FIELD_STARTS = np.cumsum(_WIDTHS) - _WIDTHS


def _remainders(count: int) -> Octets:
    """What each bit adds to the CRC, whose generator is 1 + X + X^4. Earlier bits are higher powers."""
    found = [0b1100]
    while len(found) < count:
        found.append(found[-1] >> 1 ^ (0b1100 if found[-1] & 1 else 0))
    return np.array(found[::-1], np.uint8)


_REMAINDERS = _remainders(8 * _DATA_BYTES)


def samples(payload: bytes) -> int:
    pairs, extra = divmod(len(payload), PAIR_BYTES)
    if extra:
        raise CodecError(
            f"a DSR payload holds frame pairs of {PAIR_BYTES} bytes, and this has {len(payload)}"
        )
    return pairs * PAIR_SAMPLES


def pack(indexes: Longs) -> bytes:
    """From [pairs, 2, 7]."""
    bits = (indexes.reshape(-1, len(_WIDTHS))[:, _FIELD_OF_BIT] >> _PLACE_OF_BIT & 1).astype(np.uint8)
    return np.column_stack([np.packbits(bits, axis=1, bitorder="little"), _crc(bits)]).tobytes()


def unpack(payload: bytes) -> tuple[Longs, Mask]:
    """The indexes, [pairs, 2, 7], and which pairs have the right CRC."""
    pairs = np.frombuffer(payload, np.uint8).reshape(samples(payload) // PAIR_SAMPLES, PAIR_BYTES)
    bits = np.unpackbits(pairs[:, :_DATA_BYTES], axis=1, bitorder="little")
    indexes = np.add.reduceat(bits << _PLACE_OF_BIT, _FIELD_STARTS, axis=1)
    return indexes.reshape(-1, 2, len(INDEX_BITS)), _crc(bits) == pairs[:, _DATA_BYTES] & 15


def _crc(bits: Octets) -> Octets:
    remainders: Octets = np.bitwise_xor.reduce(bits * _REMAINDERS, axis=1)
    return remainders
