"""Payloads for tests, and speech made from parameters."""

import numpy as np
import pytest
from scipy.signal import lfilter, lfiltic

from hearline.codecs import Parameters
from tests.codecs.signals import utterance_pcm


def encoded(codec):
    if not codec.can_encode():
        pytest.skip(f"needs an encoder for {codec.name}")
    return codec.packets(utterance_pcm())


def random_frames(codec, rng, count):
    """Well-formed frames with any content."""
    size = {"gsm": 33, "g729": 10}.get(codec.name, 80)
    frames = rng.integers(0, 256, (count, size), dtype=np.uint8)
    if codec.name == "gsm":
        frames[:, 0] = frames[:, 0] & 15 | 0xD0
    return [frame.tobytes() for frame in frames]


def joined(parts):
    return Parameters(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def speech_from(parameters, output_filter):
    speech = np.zeros(10)
    for a, excitation in zip(parameters.lpc, parameters.excitation.reshape(-1, 80), strict=True):
        step, _ = lfilter([1.0], a, excitation, zi=lfiltic([1.0], a, speech[:-11:-1]))
        speech = np.concatenate([speech, step])
    return lfilter(*output_filter, speech[10:])
