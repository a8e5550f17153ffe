"""Each codec's decoder and parameter reader.

The first byte picks the codec. Then each byte is the length of a payload that follows, or stands for a gap.
"""

import random

import numpy as np

from fuzz.targets import Target
from hearline.codecs import CODECS, CodecError

LONGEST_PAYLOAD = 200
FIRST_IDLE = 228


def run(data: bytes) -> None:
    if not data:
        return
    codec = list(CODECS.values())[data[0] % len(CODECS)]
    decoder = codec.decoder()
    reader = codec.parameter_reader() if codec.parameter_reader else None
    at = 1
    while at < len(data):
        code, at = data[at], at + 1
        if code > LONGEST_PAYLOAD:
            samples, is_loss = code % 28 * 37, code < FIRST_IDLE
            pcm = decoder.conceal(samples) if is_loss else decoder.idle(samples)
            parameters = reader and (reader.conceal(samples) if is_loss else reader.idle(samples))
        else:
            payload, at = data[at : at + code], at + code
            try:
                samples = codec.samples(payload)
            except CodecError:
                continue
            pcm, parameters = decoder.decode(payload), reader and reader.read(payload)
        assert len(pcm) == samples and pcm.dtype == np.int16
        if parameters:
            assert np.isfinite(parameters.lpc).all() and np.isfinite(parameters.excitation).all()


def seed(index: int, name: str, noise: random.Random) -> bytes:
    sizes = {"gsm": (33, 66, 33), "g729": (20, 10, 12, 2)}.get(name, (160, 80))
    # A GSM frame opens with the nibble D.
    payloads = [bytes(0xD5 if at % 33 == 0 else noise.randrange(256) for at in range(size)) for size in sizes]
    packets = b"".join(bytes([len(payload)]) + payload for payload in payloads)
    return bytes([index]) + packets + bytes([210, 250]) + packets


TARGET = Target(
    run, [seed(index, name, random.Random(index)) for index, name in enumerate(CODECS)], max_bytes=2048
)
