"""Feeds a recording's payloads to a front end, many at a time where the codec allows."""

from collections.abc import Container, Sequence
from itertools import groupby

from hearline.codecs import Codec
from hearline.transcode.front_end import FrontEnd

JOINABLE = frozenset({"pcmu", "pcma", "gsm", "g729", "g722", "l16"})
"""Their payloads are frames end to end, but for one that starts a pause."""


def feed_payloads(
    front_end: FrontEnd, codec: Codec, payloads: Sequence[bytes], first: int, lost: Container[int]
) -> None:
    """The payloads are numbered from `first`, and those whose numbers are in `lost` are fed as losses."""

    def joins(numbered: tuple[int, bytes]) -> bool:
        number, payload = numbered
        codec.samples(payload)  # Two malformed payloads could pass for a good one.
        return codec.name in JOINABLE and number not in lost and not codec.starts_pause(payload)

    for joined, run in groupby(enumerate(payloads, first), joins):
        if joined:
            front_end.feed_payload(codec, b"".join(payload for _, payload in run))
            continue
        for number, payload in run:
            if number in lost:
                front_end.feed_loss(codec.samples(payload))
            else:
                front_end.feed_payload(codec, payload)
