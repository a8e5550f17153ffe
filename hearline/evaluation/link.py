"""A simulated call leg: a codec, and a network that loses packets in bursts."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from hearline.codecs import CODECS, Codec
from hearline.codecs.fec import IN_BAND, Fec
from hearline.codecs.files import Audio


def gilbert_elliott(packets: int, loss: float, burst: float, random: np.random.Generator) -> frozenset[int]:
    """The indexes lost by a two-state chain with this mean loss and mean burst length."""
    # Above a loss of burst / (burst + 1), bursts must be longer than asked: one packet arrives between two.
    recovery = min(1 / burst, (1 - loss) / loss) if loss else 1.0
    onset = recovery * loss / (1 - loss) if loss < 1 else 1.0
    lost, chance = set(), loss
    for index, draw in enumerate(random.random(packets).tolist()):
        if draw < chance:
            lost.add(index)
        chance = 1 - recovery if index in lost else onset
    return frozenset(lost)


@dataclass(frozen=True)
class Link:
    codec: Codec | None = None
    loss: float = 0.0
    burst: float = 1.0
    seed: int = 0
    redundancy: int = 0
    """How many earlier payloads each packet repeats (RFC 2198)."""
    fec: Fec | None = None

    def carry(self, audio: Audio, clip: int = 0) -> tuple[Audio, frozenset[int]]:
        """The audio in packets, and which payloads never arrive. Each `clip` number has losses of its own."""
        codec = self.codec_for(audio)
        if codec is not None and codec is not audio.codec:
            audio = Audio(audio.pcm, codec, codec.packets(audio.pcm))
        return self.deliver(audio, clip)

    def deliver(self, audio: Audio, clip: int = 0) -> tuple[Audio, frozenset[int]]:
        """As `carry`, for audio that is in packets. In-band FEC stands in for the last of each burst."""
        lost, codec = self.lost(len(audio.payloads), clip), audio.codec
        copies = {
            at: copy
            for at in lost
            if codec and at + 1 < len(audio.payloads) and at + 1 not in lost
            if (copy := codec.copy_of_previous(audio.payloads[at + 1]))
            if codec.samples(copy) == codec.samples(audio.payloads[at])
        }
        if copies:
            audio = Audio(audio.pcm, codec, [copies.get(at, each) for at, each in enumerate(audio.payloads)])
        return audio, lost.difference(copies)

    def codec_for(self, audio: Audio) -> Codec | None:
        codec = self.codec or audio.codec or (CODECS["pcmu"] if self.loss else None)
        return self.fec.encoder(codec) if self.fec and codec else codec

    def lost(self, payloads: int, clip: int = 0) -> frozenset[int]:
        """The payloads of which every copy is lost. A call goes on after the clip, with the last copies."""
        random = np.random.default_rng([self.seed, clip])
        packets = self._unrepaired(payloads + self.redundancy, random)
        return frozenset(
            at for at in packets if at < payloads and packets.issuperset(range(at, at + self.redundancy + 1))
        )

    def _unrepaired(self, media: int, random: np.random.Generator) -> frozenset[int]:
        """Repair packets go through the same network."""
        fec = self.fec
        if fec is None or fec.scheme == IN_BAND:
            return gilbert_elliott(media, self.loss, self.burst, random)
        blocks: defaultdict[int, set[int]] = defaultdict(set)
        for at in gilbert_elliott(fec.packets(media), self.loss, self.burst, random):
            block, place = divmod(at, fec.media + fec.repair)
            blocks[block].add(place)
        return frozenset(block * fec.media + at for block in blocks for at in fec.unrecovered(blocks[block]))
