"""Formats that libsndfile lacks, through pydub and the ffmpeg on the PATH."""

import io
import math
import shutil
import warnings

from hearline.codecs.codec import SAMPLE_RATE
from hearline.codecs.files.audio import AudioError
from hearline.codecs.files.window import Window

_CPU_SECONDS = 120


def is_installed() -> bool:
    return shutil.which("ffmpeg") is not None


def to_wav(file: Window, demuxer: str, max_seconds: float) -> bytes:
    """At 8 kHz, in one or two channels, and cut off just past `max_seconds`.

    Left to guess the format, ffmpeg follows playlists to other files and to URLs. So it is always told the
    demuxer, and pydub's `from_file`, which first lets ffprobe guess, is not used.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pydub's import warns of audioop and of its own escapes
        from pydub import AudioSegment
        from pydub.exceptions import CouldntDecodeError

    # pydub puts these after the output's name, where only global options count: hence a filter graph.
    end = math.ceil(min(max_seconds, 1e9) * SAMPLE_RATE) + 1
    graph = f"[0:a:0]aformat=sample_rates={SAMPLE_RATE}:channel_layouts=mono|stereo,"
    graph += f"asetpts=N/SR/TB,atrim=end_sample={end}"
    options = ["-filter_complex", graph, "-timelimit", str(_CPU_SECONDS), "-loglevel", "fatal"]
    file.seek(0)
    try:
        segment = AudioSegment.from_file_using_temporary_files(file, format=demuxer, parameters=options)
    except CouldntDecodeError as error:
        raise AudioError(
            "it is damaged or cut short, or has no audio track that ffmpeg can decode"
        ) from error
    with segment.export(io.BytesIO(), format="wav") as wav:
        return bytes(wav.getvalue())
