"""Reads the standards' conformance vectors, for tests and benchmarks."""

import numpy as np

from hearline.codecs.g729 import G729
from hearline.codecs.gsm.frames import FIELD_BITS

LOST = None  # stands in a list of frames for one that was erased; b"" is one that was not sent


def pcm_file(path):
    return np.fromfile(path, "<i2")


def gsm_frames(path):
    """RTP frames from an ETSI .cod file, which has a 16-bit word for each field."""
    frames = []
    for fields in pcm_file(path).reshape(-1, len(FIELD_BITS)).tolist():
        word = 0xD
        for value, width in zip(fields, FIELD_BITS, strict=True):
            word = word << width | value & (1 << width) - 1
        frames.append(word.to_bytes(33, "big"))
    return frames


def g729_frames(path):
    """Frames from an ITU .bit file, which has a sync word, a count, and a 16-bit word for each bit."""
    words, frames, at = pcm_file(path), [], 0
    while at + 2 <= len(words):
        sync, count = words[at : at + 2].tolist()
        frame = words[at + 2 : at + 2 + count]
        erased = (frame == 0).any() if count else sync != 0x6B21
        frames.append(LOST if erased else np.packbits(frame == 0x81).tobytes())
        at += 2 + count
    return frames


def decode_g729(decoder, frames):
    return np.concatenate(
        [decoder.conceal(80) if f is LOST else decoder.decode(f) if f else decoder.idle(80) for f in frames]
    )


def g729_vector(path):
    """The reference decoder's output for a .bit file, and ours."""
    annex_a, annex_b = path.with_suffix(".pst"), path.with_name(path.stem.removesuffix("a") + "a.out")
    return pcm_file(annex_a if annex_a.exists() else annex_b), decode_g729(G729.decoder(), g729_frames(path))


def snr(reference, signal):
    """In dB; infinite where the two are equal."""
    reference = reference.astype(float)
    noise = np.sum((reference - signal) ** 2)
    return 10 * np.log10(np.sum(reference**2) / noise) if noise else np.inf
