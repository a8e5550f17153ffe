"""From a path or an upload to Audio."""

import io
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from hearline.codecs.codec import SAMPLE_RATE, CodecError, split
from hearline.codecs.files import ffmpeg, mp3
from hearline.codecs.files.audio import Audio, AudioError, AudioTooLarge, Source, check_duration
from hearline.codecs.files.formats import (
    GSM_FRAMES,
    HEAD_BYTES,
    VOX,
    WAV,
    Bitstream,
    Container,
    identify,
    is_like_adpcm,
)
from hearline.codecs.files.samples import Headerless, Undecodable, check_channel, read_samples
from hearline.codecs.files.truncation import check_length, check_seconds
from hearline.codecs.files.wav import parse_wav
from hearline.codecs.files.window import Window
from hearline.codecs.gsm.frames import FRAME_SAMPLES, WAV49_BLOCK_BYTES, from_wav49

MAX_SECONDS = 3600.0
MAX_BYTES = 1 << 30

_PAYLOAD_SAMPLES = 160
_VOX_PROBE_BYTES = 1 << 18


def read_audio(
    source: Path | bytes,
    *,
    name: str = "",
    channel: int | None = None,
    max_seconds: float = MAX_SECONDS,
    max_bytes: int = MAX_BYTES,
) -> Audio:
    """Read a file in any supported format.

    `name` stands in messages, and its extension tells the format of a file with no header. `channel` counts
    from 0; without it, the channels that have sound are mixed.
    """
    name = name or (str(source) if isinstance(source, Path) else "")
    try:
        with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
            audio = _read(_whole(file, max_bytes), name, channel, max_seconds)
        if not len(audio.pcm):
            raise AudioError("it holds no samples")
    except (AudioError, CodecError, OSError) as error:
        raise unreadable(name, error) from error
    except UnicodeEncodeError as error:
        cause = AudioError(f"its name cannot be written in {error.encoding}, the encoding of this locale")
        raise unreadable(name, cause) from error
    is_pipe = isinstance(source, Path) and not source.is_file()
    return audio if is_pipe else replace(audio, source=Source(source, name, channel))


def unreadable(name: str, error: Exception) -> AudioError:
    kind = AudioTooLarge if isinstance(error, AudioTooLarge) else AudioError
    cause = error.strerror if isinstance(error, OSError) else error
    return kind(f"cannot read {repr(name) if name else 'the audio'}: {cause}")


def _whole(file: BinaryIO, max_bytes: int) -> Window:
    if not file.seekable():  # a pipe
        pipe, file = file, io.BytesIO()
        while file.tell() <= max_bytes and (block := pipe.read(1 << 16)):
            file.write(block)
    size = file.seek(0, io.SEEK_END)
    if size > max_bytes:
        raise AudioTooLarge(f"it is larger than the limit of {max_bytes:,} bytes")
    return Window(file, 0, size)


def kind_of(file: Window, name: str) -> Container | Headerless | Bitstream:
    """Raises AudioError for a file that shows, before it is decoded, that it cannot be used."""
    if not file.size:
        raise AudioError("it is empty")
    kind = identify(file.at(0, HEAD_BYTES), name)
    if kind is None:
        raise AudioError(
            "it is not in a known audio format. WAV, FLAC, MP3, Ogg, SPHERE, M4A and WebM are; "
            "a file with no header needs the extension .ulaw, .alaw, .sln, .gsm, .g722, .g729 or .vox"
        )
    if isinstance(kind, Container):
        check_length(file, kind)
    elif (
        isinstance(kind, Headerless)
        and kind.subtype == VOX
        and not is_like_adpcm(file.at(0, _VOX_PROBE_BYTES))
    ):
        # Dialogic's boards record G.711 under the same extension.
        raise AudioError("it is not Dialogic ADPCM; if it is G.711 or linear, name it .ulaw, .alaw or .sln")
    return kind


def _read(file: Window, name: str, channel: int | None, max_seconds: float) -> Audio:
    kind = kind_of(file, name)
    if isinstance(kind, Headerless):
        return Audio(read_samples(file, channel, max_seconds, kind))
    if isinstance(kind, Bitstream):
        frames = file.size // kind.frame_bytes
        check_duration(frames * kind.codec.frame_samples / SAMPLE_RATE, max_seconds)
        return _decode(kind, file.at(0, frames * kind.frame_bytes), channel)
    if kind == WAV:
        wav = parse_wav(file)
        if wav.is_telephone_gsm:
            blocks = wav.length // WAV49_BLOCK_BYTES
            check_duration(blocks * 2 * FRAME_SAMPLES / SAMPLE_RATE, max_seconds)
            return _decode(GSM_FRAMES, from_wav49(file.at(wav.start, blocks * WAV49_BLOCK_BYTES)), channel)
        file = wav.repaired()
    elif kind.name == "MP3":
        file = mp3.readable_to_the_end(file)
    audio = _read_container(file, kind, channel, max_seconds)
    check_seconds(file, audio.seconds)
    return audio


def _decode(kind: Bitstream, frames: bytes, channel: int | None) -> Audio:
    check_channel(channel, 1)
    payloads = split(frames, kind.frame_bytes * _PAYLOAD_SAMPLES // kind.codec.frame_samples)
    return Audio(kind.codec.decoder().decode(frames), kind.codec, payloads)


def _read_container(file: Window, kind: Container, channel: int | None, max_seconds: float) -> Audio:
    failure = AudioError(f"reading {kind.name} needs ffmpeg on the PATH")
    if kind.native:
        try:
            return Audio(read_samples(file, channel, max_seconds))
        except Undecodable as error:
            failure = AudioError(f"it begins as {kind.name}, but {error}")
    if kind.demuxer is None or not ffmpeg.is_installed():
        raise failure
    try:
        decoded = ffmpeg.to_au(file, kind.demuxer, max_seconds)
    except AudioError:
        if kind.native:
            raise failure from None
        raise
    return Audio(read_samples(Window(io.BytesIO(decoded), 0, len(decoded)), channel, max_seconds))
