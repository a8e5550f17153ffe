"""Payloads for tests, and speech made from parameters."""

import numpy as np
import pytest
from scipy.signal import lfilter, lfiltic

from hearline.codecs import CODECS
from hearline.codecs.amr import packing
from hearline.codecs.codec import Parameters
from tests.codecs.signals import utterance_pcm


def installed(name):
    return CODECS.get(name) or pytest.skip("needs PyAV")


def encoded(codec):
    if not codec.can_encode():
        pytest.skip(f"needs an encoder for {codec.name}")
    return codec.packets(utterance_pcm())


def decoded(decoder, payloads):
    return np.concatenate([decoder.decode(payload) for payload in payloads])


def random_frames(codec, rng, count):
    """Well-formed payloads of one frame, with any content."""
    if codec.rtp_name == "AMR":
        layout, types = packing.Packing(codec.name == "amr-oa"), rng.choice([*range(9), 15], count).tolist()
        bits = [int.from_bytes(rng.bytes(31)) >> 248 - packing.BITS_OF_TYPE[each] for each in types]
        return [layout.pack([packing.Frame(*frame)]) for frame in zip(types, bits, strict=True)]
    size = {"gsm": 33, "g729": 10, "gsm-efr": 31, "g723": 24}.get(
        codec.name, 12 if codec.spectrum_reader else 80
    )
    frames = rng.integers(0, 256, (count, size), dtype=np.uint8)
    kept, first = {"gsm": (15, 0xD0), "gsm-efr": (15, 0xC0), "opus": (0xFC, 0)}.get(codec.name, (255, 0))
    frames[:, 0] = frames[:, 0] & kept | first
    if codec.name == "g723":
        return [frame[: (24, 20, 4, 1)[frame[0] & 3]].tobytes() for frame in frames]
    return [frame.tobytes() for frame in frames]


def joined(parts):
    return Parameters(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def speech_from(parameters, output_filter):
    speech = np.zeros(10)
    for a, excitation in zip(parameters.lpc, parameters.excitation.reshape(-1, 80), strict=True):
        step, _ = lfilter([1.0], a, excitation, zi=lfiltic([1.0], a, speech[:-11:-1]))
        speech = np.concatenate([speech, step])
    return lfilter(*output_filter, speech[10:])
