"""Linear 16-bit audio, high byte first (RFC 3551 section 4.5.11)."""

import numpy as np

from hearline.codecs.codec import SAMPLE_RATE, STEP, Codec, CodecError, split
from hearline.codecs.rates import Decimator, raised
from hearline.codecs.repetition import RepeatingDecoder
from hearline.compiled import Pcm


def _samples_sent(payload: bytes) -> Pcm:
    if len(payload) % 2:
        raise CodecError(f"an L16 payload holds samples of 2 bytes, and this has {len(payload)}")
    return np.frombuffer(payload, ">i2").astype(np.int16)


def _l16(name: str, factor: int) -> Codec:
    def decoder() -> RepeatingDecoder:
        if factor == 1:
            return RepeatingDecoder(_samples_sent)
        decimate = Decimator(factor)
        return RepeatingDecoder(lambda payload: decimate(_samples_sent(payload)))

    def payloads(pcm: Pcm, count: int) -> list[bytes]:
        return split(pcm.astype(">i2").tobytes(), 2 * STEP * factor * count)

    return Codec(
        name=name,
        rtp_name="L16",
        payload_type=None,
        clock_rate=SAMPLE_RATE * factor,
        samples=lambda payload: len(_samples_sent(payload)) // factor,
        decoder=decoder,
        wideband_decoder=None if factor == 1 else lambda: RepeatingDecoder(_samples_sent),
        encode=lambda pcm: payloads(pcm if factor == 1 else raised(pcm, factor), 1),
        encode_wideband=None if factor == 1 else payloads,
    )


L16 = _l16("l16", 1)
L16_WIDEBAND = _l16("l16-16k", 2)
