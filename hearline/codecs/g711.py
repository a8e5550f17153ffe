"""G.711 µ-law and A-law: one byte for each sample."""

import warnings
from collections.abc import Callable

import numpy as np

from hearline.codecs.codec import STEP, Codec, split
from hearline.codecs.repetition import RepeatingDecoder

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)  # audioop-lts takes over from Python 3.13
    import audioop


def _law(
    name: str,
    payload_type: int,
    expand: Callable[[bytes, int], bytes],
    compress: Callable[[bytes, int], bytes],
) -> Codec:
    return Codec(
        name=name,
        rtp_name=name.upper(),
        payload_type=payload_type,
        samples=len,
        decoder=lambda: RepeatingDecoder(
            lambda payload: np.frombuffer(bytearray(expand(payload, 2)), np.int16)
        ),
        encode=lambda pcm: split(compress(pcm.tobytes(), 2), STEP),
    )


PCMU = _law("pcmu", 0, audioop.ulaw2lin, audioop.lin2ulaw)
PCMA = _law("pcma", 8, audioop.alaw2lin, audioop.lin2alaw)
