"""Formats that libsndfile lacks, through the ffmpeg on the PATH. No audio is put in a file with a name."""

import math
import os
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, BinaryIO

import numpy as np

from hearline.codecs.codec import SAMPLE_RATE
from hearline.codecs.files.audio import AudioError
from hearline.codecs.files.window import Window
from hearline.compiled import Floats

UNDECODABLE = "it is damaged or cut short, or has no audio track that ffmpeg can decode"

_BLOCK = 1 << 16
_CPU_SECONDS = 120
TELEPHONE_FORMAT = f"aformat=sample_rates={SAMPLE_RATE}:channel_layouts=mono|stereo"
WIDEBAND_FORMAT = f"aformat=sample_rates={SAMPLE_RATE}|16000:channel_layouts=mono|stereo"
"""ffmpeg takes the rate that is nearer to the source's."""


def is_installed() -> bool:
    return shutil.which("ffmpeg") is not None


def command(demuxer: str, filters: str = TELEPHONE_FORMAT, *options: str) -> list[str]:
    """From a file on standard input to 16-bit AU on standard output.

    Left to guess the format, ffmpeg follows playlists to other files and to URLs, so it is always told the
    demuxer. Unlike `pipe:`, /dev/stdin lets it seek, which MP4 needs.
    """
    source = ["-f", demuxer, "-i", "file:/dev/stdin", "-map", "0:a:0"]
    output = ["-af", filters, "-c:a", "pcm_s16be", "-f", "au", "pipe:"]
    return ["ffmpeg", "-nostdin", "-loglevel", "quiet", *options, *source, *output]


@contextmanager
def _output_of(arguments: list[str], file: BinaryIO) -> Iterator[IO[bytes]]:
    """ffmpeg does not outlive the block. If that ends without an error, it must have read all the output."""
    descriptor = file.fileno()  # A spooled file moves to disk when asked for it.
    file.seek(0)
    file.flush()
    with subprocess.Popen(arguments, stdin=descriptor, stdout=subprocess.PIPE) as process:
        assert process.stdout
        try:
            yield process.stdout
            if process.wait():
                raise AudioError(UNDECODABLE)
        finally:
            process.kill()


def blocks(file: BinaryIO, demuxer: str, filters: str = TELEPHONE_FORMAT) -> Iterator[tuple[int, Floats]]:
    """The sample rate and [sample, channel], as they are decoded. `file` must have a descriptor."""
    with _output_of(command(demuxer, filters), file) as output:
        if len(header := output.read(24)) == 24:
            start, rate, channels = struct.unpack(">4xI8xII", header)
            output.read(start - len(header))
            while len(data := output.read(2 * channels * _BLOCK)) >= 2 * channels:
                samples = np.frombuffer(data, ">i2", len(data) // (2 * channels) * channels)
                yield rate, (samples / np.float32(32768)).reshape(-1, channels)


def to_au(file: Window, demuxer: str, max_seconds: float) -> bytes:
    """It is cut off just past `max_seconds`."""
    end = math.ceil(min(max_seconds, 1e9) * SAMPLE_RATE) + 1
    filters = f"{TELEPHONE_FORMAT},asetpts=N/SR/TB,atrim=end_sample={end}"
    with _nameless_file() as copy:
        file.seek(0)
        shutil.copyfileobj(file, copy)
        with _output_of(command(demuxer, filters, "-timelimit", str(_CPU_SECONDS)), copy) as output:
            return output.read()


def _nameless_file() -> BinaryIO:
    if sys.platform == "linux":  # in memory
        return open(os.memfd_create("audio"), "w+b")
    return tempfile.TemporaryFile()
