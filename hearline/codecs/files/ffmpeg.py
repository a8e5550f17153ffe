"""Formats that libsndfile lacks, through the ffmpeg on the PATH. No audio is put in a file with a name."""

import math
import os
import shutil
import subprocess
import sys
import tempfile
from typing import BinaryIO

from hearline.codecs.codec import SAMPLE_RATE
from hearline.codecs.files.audio import AudioError
from hearline.codecs.files.window import Window

UNDECODABLE = "it is damaged or cut short, or has no audio track that ffmpeg can decode"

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


def to_au(file: Window, demuxer: str, max_seconds: float) -> bytes:
    """It is cut off just past `max_seconds`."""
    end = math.ceil(min(max_seconds, 1e9) * SAMPLE_RATE) + 1
    filters = f"{TELEPHONE_FORMAT},asetpts=N/SR/TB,atrim=end_sample={end}"
    with _nameless_file() as copy:
        file.seek(0)
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        arguments = command(demuxer, filters, "-timelimit", str(_CPU_SECONDS))
        done = subprocess.run(arguments, stdin=copy, stdout=subprocess.PIPE)
    if done.returncode:
        raise AudioError(UNDECODABLE)
    return done.stdout


def _nameless_file() -> BinaryIO:
    if sys.platform == "linux":  # in memory
        return open(os.memfd_create("audio"), "w+b")
    return tempfile.TemporaryFile()
