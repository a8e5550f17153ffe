"""Audio files, as an upload or an Input-Waveform-URI brings them."""

import io
from contextlib import suppress

import numpy as np
import soundfile

from fuzz.targets import Target
from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import AudioError, read_audio

MAX_SECONDS = 5
SUFFIXES = ("", ".wav", ".gsm", ".g729", ".ulaw", ".sln16")


def run(data: bytes) -> None:
    with suppress(AudioError):
        audio = read_audio(data, name="clip" + SUFFIXES[len(data) % len(SUFFIXES)], max_seconds=MAX_SECONDS)
        assert audio.pcm.dtype == np.int16 and len(audio.pcm) <= (MAX_SECONDS + 1) * SAMPLE_RATE


def seed(container: str, encoding: str, rate: int = SAMPLE_RATE, channels: int = 1) -> bytes:
    file = io.BytesIO()
    samples = np.tile(np.sin(np.arange(320) / 3)[:, None] / 4, channels)
    soundfile.write(file, samples, rate, encoding, format=container)
    return file.getvalue()


SEEDS = [
    seed("WAV", "PCM_16", 16000, 2),
    seed("WAV", "ULAW"),
    seed("WAV", "GSM610"),
    seed("WAV", "FLOAT", 44100),
    seed("AU", "ALAW"),
    seed("NIST", "ULAW"),
    seed("FLAC", "PCM_16"),
    *((b"\xd0" + bytes(32)) * count for count in range(2, 4)),
    *(bytes(range(size)) for size in (50, 51, 52, 53, 129)),
]
TARGET = Target(run, SEEDS, [b"RIFF", b"RF64", b"fmt ", b"data", b"\xff\xff\xff\xff"], hang_seconds=60)
