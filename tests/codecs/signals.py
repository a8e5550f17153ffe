"""A made-up utterance, so that tests need no recordings."""

import functools

import numpy as np


@functools.cache
def utterance(rate=8000, seconds=1.2):
    """Two gliding vowels between pauses, with a peak near 0.3. Every rate samples the same waveform."""
    time = np.arange(round(rate * seconds)) / rate
    phase = 2 * np.pi * (120 * time + 8 * time**2)
    voice = sum(np.sin(n * phase + n * n) * (1 / n + 0.6 * np.exp(-((n - 9) ** 2) / 4)) for n in range(2, 24))
    envelope = np.exp(-(((time - 0.4) / 0.11) ** 4)) + 0.6 * np.exp(-(((time - 0.8) / 0.11) ** 4))
    signal = 0.12 * voice * (envelope + 0.003)
    signal.flags.writeable = False
    return signal


def utterance_pcm():
    return np.rint(utterance() * 32768).astype(np.int16)


def rms(signal):
    return np.sqrt(np.mean(np.square(signal, dtype=float)))
