"""Redundant blocks in another codec than the stream's: RFC 2198's secondary encodings.

A change of codec starts the decoder afresh, and two for each lost packet do more harm than the loss. So such
a block is put into the stream's codec where that has no memory, and otherwise is not used.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from hearline.codecs import Codec, CodecError
from hearline.gateway.rtp.packet import TIMESTAMP_RANGE, RtpPacket

_WITHOUT_MEMORY = ("pcmu", "pcma", "l16")
# The lost packet also held the block before its own. CELP is then too far off, and concealment does better.
_SOON_RIGHT = (*_WITHOUT_MEMORY, "gsm")
_LEAD_IN_BLOCKS = 8
_KEPT_BLOCKS = 64


class SecondaryBlocks:
    """The latest of them, which are decoded only to lead up to one that is needed."""

    def __init__(self) -> None:
        self._payloads: dict[tuple[int, int, int], bytes] = {}

    def keep(self, blocks: Iterable[RtpPacket]) -> None:
        for block in blocks:
            self._payloads[block.ssrc, block.payload_type, block.timestamp] = block.payload
            if len(self._payloads) > _KEPT_BLOCKS:
                del self._payloads[next(iter(self._payloads))]

    def translate(self, block: RtpPacket, payload_type: int, codecs: Mapping[int, Codec]) -> RtpPacket | None:
        """A well-formed block in the codec of `payload_type`, or None if it would be of no help."""
        own, wanted = codecs[block.payload_type], codecs.get(payload_type)
        if wanted is None or wanted.name not in _WITHOUT_MEMORY or own.name not in _SOON_RIGHT:
            return None
        decoder, samples = own.decoder(), own.samples(block.payload)
        if samples % wanted.frame_samples:
            return None
        for back in range(0 if own.name in _WITHOUT_MEMORY else _LEAD_IN_BLOCKS, 0, -1):
            then = (block.timestamp - back * samples) % TIMESTAMP_RANGE
            try:
                decoder.decode(self._payloads[block.ssrc, block.payload_type, then])
            except (KeyError, CodecError):
                decoder.conceal(samples)
        payload = b"".join(wanted.encode(decoder.decode(block.payload)))
        return replace(block, payload_type=payload_type, payload=payload)
