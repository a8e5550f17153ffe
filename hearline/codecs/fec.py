"""The forward error correction that a sender can choose, as `--fec` names it."""

import re
from dataclasses import dataclass

from hearline.codecs.codec import Codec, CodecError

PARITY, REED_SOLOMON, IN_BAND = "parity", "reed-solomon", "in-band"
MAX_BLOCK = 16
"""The most media packets in a block, and the most repair packets."""


@dataclass(frozen=True)
class Fec:
    """After each `media` packets come `repair` more. In-band FEC has none, as it is in the payloads."""

    scheme: str
    media: int = 1
    repair: int = 0

    @classmethod
    def parse(cls, text: str) -> "Fec":
        if text.lower() == IN_BAND:
            return cls(IN_BAND)
        found = re.fullmatch(rf"({PARITY}|{REED_SOLOMON}):([0-9]{{1,9}})\+([0-9]{{1,9}})", text.lower())
        if not found:
            raise CodecError(f"{text!r} is not like {PARITY}:9+3, {REED_SOLOMON}:8+4 or {IN_BAND}")
        fec = cls(found[1], int(found[2]), int(found[3]))
        if not 1 <= fec.repair <= fec.media <= MAX_BLOCK:
            raise CodecError(f"a block has 1 to {MAX_BLOCK} media packets, and from 1 to as many for repair")
        return fec

    def __str__(self) -> str:
        return f"{self.scheme}:{self.media}+{self.repair}" if self.repair else self.scheme

    def encoder(self, codec: Codec) -> Codec:
        """The codec as it must then be sent."""
        if self.scheme != IN_BAND:
            return codec
        if codec.with_fec is None:
            raise CodecError(f"{codec.name} has no in-band FEC; opus has")
        return codec.with_fec

    def packets(self, payloads: int) -> int:
        """In the whole blocks that carry so many."""
        return -(-payloads // self.media) * (self.media + self.repair)

    def covered(self, repair: int) -> range:
        """The places in a block that a repair packet covers. Parity is interleaved, against bursts."""
        return range(repair, self.media, self.repair) if self.scheme == PARITY else range(self.media)

    def unrecovered(self, lost: set[int]) -> set[int]:
        """Of the lost places of a block, where repair follows media, the media that stays lost."""
        media = {at for at in lost if at < self.media}
        if self.scheme != PARITY:
            return media if len(lost) > self.repair else set()
        groups = ({*self.covered(each), self.media + each} & lost for each in range(self.repair))
        return {at for group in groups if len(group) > 1 for at in group & media}
