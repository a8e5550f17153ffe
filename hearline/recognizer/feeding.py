"""Feeds a recording's payloads to a stream, many at a time where the codec allows."""

from collections.abc import Container, Sequence
from itertools import groupby
from typing import Protocol

from hearline.codecs import Codec
from hearline.compiled import Pcm

JOINABLE = frozenset({"pcmu", "pcma", "gsm", "g729", "g722", "l16"})
"""Their payloads are frames end to end, but for one that starts a pause."""


class AudioSink(Protocol):
    """Takes a call's audio as it came: payloads, and gaps of so many samples."""

    def feed_payload(self, codec: Codec, payload: bytes) -> None:
        """Raises CodecError for a malformed payload."""

    def feed_pcm(self, pcm: Pcm) -> None: ...

    def feed_loss(self, samples: int) -> None: ...

    def feed_silence(self, samples: int) -> None: ...


def feed_payloads(
    sink: AudioSink, codec: Codec, payloads: Sequence[bytes], first: int, lost: Container[int]
) -> None:
    """The payloads are numbered from `first`, and those whose numbers are in `lost` are fed as losses."""

    def joins(numbered: tuple[int, bytes]) -> bool:
        number, payload = numbered
        codec.samples(payload)  # Two malformed payloads could pass for a good one.
        return codec.name in JOINABLE and number not in lost and not codec.starts_pause(payload)

    for joined, run in groupby(enumerate(payloads, first), joins):
        if joined:
            sink.feed_payload(codec, b"".join(payload for _, payload in run))
            continue
        for number, payload in run:
            if number in lost:
                sink.feed_loss(codec.samples(payload))
            else:
                sink.feed_payload(codec, payload)
