"""AMR's two RTP payloads (RFC 4867 sections 4.3 and 4.4), and GSM EFR's (RFC 3551 section 4.5.9)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hearline.codecs.amr.state import FRAME
from hearline.codecs.amr.tables import EFR_SID, EFR_SID_BITS, FRAME_BITS, MR122, NO_DATA, ORDER_122, SID
from hearline.codecs.codec import CodecError, split

MAX_FRAMES = 100
DAMAGED = 14  # our own frame type, for one that its sender marks as bad
SID_UPDATE_BIT = FRAME_BITS[SID]
UNPACKED_BYTES = 32
"""The kernels take a byte for the frame type, and then the frame's bits."""

BITS_OF_TYPE = dict(enumerate(FRAME_BITS)) | {SID: FRAME_BITS[SID] + 4, NO_DATA: 0}
_NO_MODE_REQUEST = 15
_DATA_BITS = 8 * (UNPACKED_BYTES - 1)

_EFR_BYTES = 31
_EFR_SIGNATURE = 0xC
_EFR_SID_ZEROS = 16  # with fewer zeros in the code word, a frame is not speech (TS 46.081 section 6.1.1)


class Frame(NamedTuple):
    type: int
    bits: int
    """The first is the highest."""
    good: bool = True


@dataclass(frozen=True)
class Packing:
    octet_aligned: bool

    def samples(self, payload: bytes) -> int:
        return FRAME * len(self._contents(payload))

    def starts_pause(self, payload: bytes) -> bool:
        return any(frame_type in (SID, NO_DATA) for frame_type, _ in self._contents(payload)[-1:])

    def unpack(self, payload: bytes) -> bytes:
        unpacked = []
        for frame_type, bits, good in self._frames(payload):
            width = BITS_OF_TYPE[frame_type]
            unpacked.append(((frame_type if good else DAMAGED) << width | bits) << (_DATA_BITS - width))
        return b"".join(frame.to_bytes(UNPACKED_BYTES) for frame in unpacked)

    def without_first(self, payload: bytes, count: int) -> bytes:
        return self.pack(self._frames(payload)[count:])

    def pack(self, frames: Sequence[Frame]) -> bytes:
        fields = [(_NO_MODE_REQUEST, 4)]
        fields += [
            ((at < len(frames)) << 5 | frame.type << 1 | frame.good, 6) for at, frame in enumerate(frames, 1)
        ]
        fields += [(frame.bits, BITS_OF_TYPE[frame.type]) for frame in frames]
        whole = length = 0
        for value, width in fields:
            whole = (whole << width | value) << (self._room(width) - width)
            length += self._room(width)
        return (whole << -length % 8).to_bytes((length + 7) // 8)

    def _frames(self, payload: bytes) -> list[Frame]:
        contents, whole, frames = self._contents(payload), int.from_bytes(payload), []
        after = 8 * len(payload) - self._room(4) - self._room(6) * len(contents)
        for frame_type, good in contents:
            width = BITS_OF_TYPE[frame_type]
            frames.append(Frame(frame_type, whole >> (after - width) & (1 << width) - 1, good))
            after -= self._room(width)
        return frames

    def _room(self, bits: int) -> int:
        return bits + -bits % 8 if self.octet_aligned else bits

    def _contents(self, payload: bytes) -> list[tuple[int, bool]]:
        """Each frame's type, and whether it is good. A payload of the wrong length is refused (4.5.1)."""
        contents: list[tuple[int, bool]] = []
        at, data, more = self._room(4), 0, bool(payload)
        while more:
            if at + 6 > 8 * len(payload):
                raise CodecError("an AMR payload ends inside its table of contents")
            if len(contents) == MAX_FRAMES:
                raise CodecError(f"an AMR payload has more than {MAX_FRAMES} frames")
            entry = int.from_bytes(payload[at >> 3 : (at >> 3) + 2].ljust(2, b"\0")) >> (10 - (at & 7))
            more, frame_type = bool(entry & 32), entry >> 1 & 15
            if frame_type not in BITS_OF_TYPE:
                raise CodecError(f"an AMR payload has the frame type {frame_type}, which is not AMR's")
            contents.append((frame_type, bool(entry & 1)))
            at, data = at + self._room(6), data + self._room(BITS_OF_TYPE[frame_type])
        if payload and (size := (at + data + 7) // 8) != len(payload):
            packing = "an octet-aligned" if self.octet_aligned else "a bandwidth-efficient"
            raise CodecError(
                f"by its contents {packing} AMR payload has {size} bytes, and this has {len(payload)}"
            )
        return contents


def efr_samples(payload: bytes) -> int:
    frames, extra = divmod(len(payload), _EFR_BYTES)
    if extra:
        raise CodecError(f"a GSM-EFR payload holds frames of {_EFR_BYTES} bytes, and this has {len(payload)}")
    if any(first >> 4 != _EFR_SIGNATURE for first in payload[::_EFR_BYTES]):
        raise CodecError("a GSM-EFR frame does not begin with the signature 0xC")
    return frames * FRAME


def unpack_efr(payload: bytes) -> bytes:
    """EFR is AMR at 12.2 kbit/s with its bits in another order. A SID frame only starts a pause."""
    bits = np.unpackbits(np.frombuffer(payload, np.uint8)).reshape(-1, 8 * _EFR_BYTES)[:, 4:]
    frames = np.empty((len(bits), UNPACKED_BYTES), np.uint8)
    frames[:, 0], frames[:, 1:] = MR122, np.packbits(bits[:, ORDER_122], axis=1)
    is_sid = len(EFR_SID_BITS) - bits[:, EFR_SID_BITS].sum(axis=1) < _EFR_SID_ZEROS
    frames[is_sid, 0] = EFR_SID
    return frames.tobytes()


def efr_starts_pause(payload: bytes) -> bool:
    return unpack_efr(payload[-_EFR_BYTES:])[:1] == bytes([EFR_SID])


def pack_efr(frames: Sequence[Frame]) -> list[bytes]:
    """From frames at 12.2 kbit/s."""
    data = b"".join(frame.bits.to_bytes(_EFR_BYTES) for frame in frames)
    bits = np.unpackbits(np.frombuffer(data, np.uint8)).reshape(-1, 8 * _EFR_BYTES)
    bits[:, 4 + ORDER_122] = bits[:, 4:].copy()
    packed = np.packbits(bits, axis=1)
    packed[:, 0] |= _EFR_SIGNATURE << 4
    return split(packed.tobytes(), _EFR_BYTES)
