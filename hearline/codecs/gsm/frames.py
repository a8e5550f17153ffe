"""How GSM full-rate frames are packed: in RTP (RFC 3551, 4.5.8), and in WAV files ("WAV49")."""

import numpy as np

from hearline.codecs.codec import CodecError

FRAME_SAMPLES = 160
FRAME_BYTES = 33
WAV49_BLOCK_BYTES = 65  # two frames
SIGNATURE = 0xD
SIGNATURE_BITS = 4

LAR_BITS = (6, 6, 5, 5, 4, 4, 3, 3)
FIELD_BITS = LAR_BITS + 4 * (7, 2, 2, 6, *[3] * 13)  # each subframe: lag, gain, grid, amplitude, pulses

_SIGNED_BYTES = bytes(range(SIGNATURE << 4, SIGNATURE + 1 << 4))


def samples(payload: bytes) -> int:
    frames, extra = divmod(len(payload), FRAME_BYTES)
    if extra:
        raise CodecError(f"a GSM payload holds frames of {FRAME_BYTES} bytes, and this has {len(payload)}")
    if payload[::FRAME_BYTES].strip(_SIGNED_BYTES):
        raise CodecError("a GSM frame does not begin with the signature 0xD")
    return frames * FRAME_SAMPLES


def from_wav49(blocks: bytes) -> bytes:
    """RTP frames from whole WAV49 blocks, which have no signature and send each field's lowest bit first."""
    ends = np.cumsum(FIELD_BITS)
    order = np.concatenate([end - 1 - np.arange(width) for end, width in zip(ends, FIELD_BITS, strict=True)])
    fields = np.unpackbits(np.frombuffer(blocks, np.uint8), bitorder="little").reshape(-1, len(order))
    frames = np.packbits(np.pad(fields[:, order], ((0, 0), (SIGNATURE_BITS, 0))), axis=1)
    frames[:, 0] |= SIGNATURE << 4
    return frames.tobytes()
