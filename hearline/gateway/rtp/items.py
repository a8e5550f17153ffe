"""What a stream turns into. Lengths are in samples at 8 kHz."""

from dataclasses import dataclass, field

from hearline.codecs import Codec


@dataclass(slots=True)
class Speech:
    """The audio of a packet, or of several of one size end to end, still encoded."""

    codec: Codec
    payload: bytes
    samples: int
    packets: int = 1
    timestamp: int | None = field(default=None, compare=False)
    """RTP's, for a packet that did not go by the fast path. The echo canceller aligns the audio by it."""

    def part(self, first: int, end: int) -> "Speech":
        size, samples = len(self.payload) // self.packets, self.samples // self.packets
        return Speech(
            self.codec, self.payload[first * size : end * size], (end - first) * samples, end - first
        )


@dataclass(slots=True)
class Loss:
    """Audio that was sent and did not come."""

    samples: int
    earlier: int = field(default=0, compare=False)
    """More that was lost just before, and that the clock has already given as silence."""


@dataclass(slots=True)
class Silence:
    """A time for which no audio was sent, or whose audio was a digit's tone."""

    samples: int


@dataclass(frozen=True, slots=True)
class DtmfEvent:
    """Each digit gives two: one when it goes down, and one when it comes up."""

    digit: str
    down: bool


Sound = Speech | Loss | Silence
