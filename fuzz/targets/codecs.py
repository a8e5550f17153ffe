"""Each codec's decoder and readers, and the file of DSR codebooks.

The first byte picks the codec. Then each byte is the length of a payload that follows, or stands for a gap.
"""

import random
from contextlib import suppress

import numpy as np

from fuzz.targets import Target
from hearline.codecs import CODECS, CodecError
from hearline.codecs.amr.packing import Frame, Packing
from hearline.codecs.dsr.codebooks import parse_codebooks

LONGEST_PAYLOAD = 200
FIRST_IDLE = 228
CODEBOOKS = b'{"version": 1, "energy_weights": [1, 2], "c1-c2": [%s]}' % b",".join([b"[1,2]"] * 64)


def run(data: bytes) -> None:
    if data[:1] in (b"", b"{"):
        with suppress(CodecError):
            parse_codebooks(data)
        return
    codec = list(CODECS.values())[data[0] % len(CODECS)]
    decoder = codec.decoder()
    readers = [make() for make in (codec.parameter_reader, codec.spectrum_reader) if make]
    at = 1
    while at < len(data):
        code, at = data[at], at + 1
        if code > LONGEST_PAYLOAD:
            samples, is_loss = code % 28 * 37, code < FIRST_IDLE
            pcm, *read = (
                each.conceal(samples) if is_loss else each.idle(samples) for each in (decoder, *readers)
            )
        else:
            payload, at = data[at : at + code], at + code
            try:
                samples = codec.samples(payload)
            except CodecError:
                continue
            codec.starts_pause(payload)
            pcm, read = decoder.decode(payload), [reader.read(payload) for reader in readers]
        assert len(pcm) == samples and pcm.dtype == np.int16
        assert all(np.isfinite(array).all() for arrays in read for array in arrays)


def payloads_of(name: str, noise: random.Random) -> list[bytes]:
    def frame(first: int, size: int) -> bytes:
        return bytes([first]) + noise.randbytes(size - 1)

    if name in ("amr", "amr-oa"):
        frames = [Frame(kind, noise.getrandbits(39)) for kind in range(9)]
        return [Packing(name == "amr-oa").pack(part) for part in (frames[:4], frames[4:], [Frame(15, 0)])]
    if name.startswith("dsr"):
        return CODECS[name].packets(np.frombuffer(noise.randbytes(1280), np.int16), 40)
    return {
        "gsm": [frame(0xD5, 33), frame(0xD5, 33) * 2],
        "g729": [noise.randbytes(size) for size in (20, 10, 12, 2)],
        "gsm-efr": [frame(0xC5, 31), b"\xcf" + b"\xff" * 30],
        "g723": [frame(0, 24), frame(1, 20) + frame(2, 4), b"\x03"],
        "opus": [frame(0x48, 40), frame(0x79, 41), b"\xfa\x05" + bytes(20), b"\x0b\xc2\x02\x04" + bytes(20)],
    }.get(name, [noise.randbytes(160), noise.randbytes(80)])


def seed(index: int, name: str) -> bytes:
    packets = b"".join(bytes([len(payload)]) + payload for payload in payloads_of(name, random.Random(index)))
    return bytes([index]) + packets + bytes([210, 250]) + packets


TARGET = Target(run, [*(seed(index, name) for index, name in enumerate(CODECS)), CODEBOOKS], max_bytes=2048)
