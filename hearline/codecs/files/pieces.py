"""Reads a recording of any length a piece at a time, in constant memory."""

import io
import shutil
import struct
import tempfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from hearline.codecs.codec import SAMPLE_RATE, CodecError
from hearline.codecs.files import ffmpeg, mp3
from hearline.codecs.files.audio import Audio, AudioError, check_duration
from hearline.codecs.files.formats import GSM_FRAMES, WAV, Bitstream, Container
from hearline.codecs.files.levels import to_pcm
from hearline.codecs.files.reader import kind_of, unreadable
from hearline.codecs.files.resampling import Resampler
from hearline.codecs.files.samples import (
    MOST_CHANNELS,
    Headerless,
    Undecodable,
    check_channel,
    mixing_weights,
    open_stream,
)
from hearline.codecs.files.truncation import check_seconds
from hearline.codecs.files.wav import Wav, parse_wav
from hearline.codecs.files.window import Window
from hearline.codecs.g722 import G722
from hearline.codecs.gsm.frames import WAV49_BLOCK_BYTES, from_wav49
from hearline.codecs.libraries import PyAvDecoder
from hearline.compiled import Floats, Pcm

PIECE_SECONDS = 20
"""The level is set for each piece by itself."""
_BLOCK = 1 << 16
_FRAMES_IN_A_PIECE = 1000
_WAV_PART_BYTES = 1 << 30
_OVERFLOWED_WAV_BYTES = 0x7FFFF000
"""A header that gives so many or more is that of a recorder which could not count them."""
_LARGEST_FLOAT = 2.0**31

_Blocks = Generator[tuple[int, Floats], None, None]
"""The sample rate, and [sample, channel]."""


def read_pieces(
    source: Path | BinaryIO, *, name: str = "", channel: int | None = None, max_seconds: float = np.inf
) -> Generator[Audio, None, None]:
    """As `read_audio`. An open file must have a descriptor. A pipe is first copied to a temporary file."""
    name, seconds = name or (str(source) if isinstance(source, Path) else ""), 0.0
    with opened(source, name) as file, closing(_pieces(file, name, channel)) as pieces:
        for piece in pieces:
            seconds += piece.seconds
            check_duration(seconds, max_seconds)
            yield piece
        if not seconds:
            raise AudioError("it holds no samples")


@contextmanager
def opened(source: Path | BinaryIO, name: str) -> Iterator[BinaryIO]:
    """A file that can seek. An error in reading it gains its name."""
    try:
        with ExitStack() as stack:
            file = stack.enter_context(source.open("rb")) if isinstance(source, Path) else source
            if not file.seekable():
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
            yield file
    except (AudioError, CodecError, OSError) as error:
        raise unreadable(name, error) from error


def read_blocks(whole: BinaryIO, name: str) -> _Blocks:
    """Every channel, at the level that it has, and with as wide a band as it has up to 8 kHz."""
    file = Window(whole, 0, whole.seek(0, io.SEEK_END))
    kind = kind_of(file, name)
    if isinstance(kind, Headerless):
        yield from _native(file, kind)
    elif isinstance(kind, Bitstream) and kind.codec is G722:
        decoder = PyAvDecoder("g722", 2 * SAMPLE_RATE)
        for chunk in _chunks(file, kind.frame_bytes):
            yield 2 * SAMPLE_RATE, _column(decoder.decode(chunk, 2 * len(chunk)))
    elif isinstance(kind, Bitstream) or (kind == WAV and parse_wav(file).is_telephone_gsm):
        for piece in _pieces(whole, name, None):
            yield SAMPLE_RATE, _column(piece.pcm)
    else:
        seconds = 0.0
        with closing(_contained(whole, file, kind, ffmpeg.WIDEBAND_FORMAT)) as contained:
            for rate, block in contained:
                seconds += len(block) / rate
                yield rate, block
        check_seconds(file, seconds)


def _column(pcm: Pcm) -> Floats:
    return np.asarray(pcm[:, None] / 32768, np.float32)


def _pieces(whole: BinaryIO, name: str, channel: int | None) -> Generator[Audio, None, None]:
    file = Window(whole, 0, whole.seek(0, io.SEEK_END))
    kind = kind_of(file, name)
    if isinstance(kind, Bitstream):
        yield from _decoded(kind, _chunks(file, kind.frame_bytes), channel)
    elif isinstance(kind, Headerless):
        yield from _levelled(_native(file, kind), channel)
    elif kind == WAV and (wav := parse_wav(file)).is_telephone_gsm:
        blocks = _chunks(file.part(wav.start, wav.length), WAV49_BLOCK_BYTES)
        yield from _decoded(GSM_FRAMES, map(from_wav49, blocks), channel)
    else:
        seconds = 0.0
        with closing(_contained(whole, file, kind, ffmpeg.TELEPHONE_FORMAT)) as contained:
            for piece in _levelled(contained, channel):
                seconds += piece.seconds
                yield piece
        check_seconds(file, seconds)


def _chunks(file: Window, unit: int) -> Iterator[bytes]:
    end, size = file.size - file.size % unit, _FRAMES_IN_A_PIECE * unit
    return (file.at(at, min(size, end - at)) for at in range(0, end, size))


def _decoded(kind: Bitstream, chunks: Iterator[bytes], channel: int | None) -> Iterator[Audio]:
    check_channel(channel, 1)
    decoder = kind.codec.decoder()
    return (Audio(decoder.decode(chunk), kind.codec, [chunk]) for chunk in chunks)


def _contained(whole: BinaryIO, file: Window, kind: Container, filters: str) -> _Blocks:
    failure, began = AudioError(f"reading {kind.name} needs ffmpeg on the PATH"), False
    if kind.native:
        parts = [mp3.readable_to_the_end(file) if kind.name == "MP3" else file]
        try:
            for part in _wav_parts(parse_wav(file)) if kind == WAV else parts:
                for block in _native(part, None):
                    began = True
                    yield block
            return
        except Undecodable as error:
            failure = AudioError(f"it begins as {kind.name}, but {error}")
    if began or kind.demuxer is None or not ffmpeg.is_installed():
        raise failure
    try:
        yield from ffmpeg.blocks(whole, kind.demuxer, filters)
    except AudioError as error:
        raise failure if kind.native else error from None


def _wav_parts(wav: Wav) -> Iterator[Window]:
    """A WAV header cannot count past 4 GiB."""
    end = wav.file.size if wav.length >= _OVERFLOWED_WAV_BYTES else wav.start + wav.length
    size = _WAV_PART_BYTES - _WAV_PART_BYTES % max(struct.unpack_from("<H", wav.format, 12)[0], 1)
    for at in range(wav.start, end, size):
        yield replace(wav, start=at, length=min(size, end - at)).repaired()


def _native(file: Window, raw: Headerless | None) -> _Blocks:
    try:
        with open_stream(file, raw) as stream:
            if stream.channels > MOST_CHANNELS:
                raise AudioError(f"it has {stream.channels} channels, and the limit is {MOST_CHANNELS}")
            while len(block := stream.read(_BLOCK, dtype="float32", always_2d=True)):
                block[~(np.abs(block) <= _LARGEST_FLOAT)] = 0
                yield stream.samplerate, block
    except soundfile.LibsndfileError as error:
        raise Undecodable(
            f"it is damaged, cut short or in an unknown encoding ({error.error_string})"
        ) from error


def _levelled(blocks: _Blocks, channel: int | None) -> Iterator[Audio]:
    resamplers: list[Resampler] = []
    held: list[Floats] = []
    rate = SAMPLE_RATE
    for rate, block in blocks:
        check_channel(channel, block.shape[1])
        columns = block.T if channel is None else block.T[channel : channel + 1]
        resamplers = resamplers or [Resampler(rate) for _ in columns]
        held.append(np.array([each.push(column) for each, column in zip(resamplers, columns, strict=True)]))
        if sum(each.shape[1] for each in held) >= PIECE_SECONDS * SAMPLE_RATE:
            yield _mixed(held, rate)
            held = []
    if resamplers:
        yield _mixed([*held, np.array([each.flush() for each in resamplers])], rate)


def _mixed(held: list[Floats], rate: int) -> Audio:
    samples = np.concatenate(held, axis=1).T
    mono = samples @ mixing_weights(iter([samples]), samples.shape[1])
    return Audio(to_pcm(mono, keep_offset=rate == SAMPLE_RATE))
