"""G.723.1's RTP payload (RFC 3551 section 4.5.3): frames of any kind, end to end."""

from hearline.codecs.codec import CodecError

FRAME = 240
HIGH_RATE, LOW_RATE, SID, UNSENT = range(4)  # a frame's two lowest bits
FRAME_BYTES = (24, 20, 4, 1)
MAX_PAUSE_FRAMES = 100


def frames(payload: bytes) -> list[bytes]:
    found, at, pauses = [], 0, 0
    while at < len(payload):
        kind = payload[at] & 3
        found.append(payload[at : at + FRAME_BYTES[kind]])
        at, pauses = at + FRAME_BYTES[kind], pauses + (kind >= SID)
    if at > len(payload):
        raise CodecError(f"by its frames a G.723.1 payload has {at} bytes, and this has {len(payload)}")
    if pauses > MAX_PAUSE_FRAMES:
        raise CodecError(f"a G.723.1 payload has more than {MAX_PAUSE_FRAMES} frames of a pause")
    return found


def samples(payload: bytes) -> int:
    return FRAME * len(frames(payload))


def starts_pause(payload: bytes) -> bool:
    return any(frame[0] & 3 >= SID for frame in frames(payload)[-1:])
