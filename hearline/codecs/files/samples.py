"""Reads samples through libsndfile, within limits, and makes one channel at 8 kHz of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import soundfile

from hearline.codecs.codec import SAMPLE_RATE
from hearline.codecs.files.audio import AudioError, AudioTooLarge, check_duration
from hearline.codecs.files.levels import to_pcm
from hearline.codecs.files.resampling import Resampler
from hearline.codecs.files.window import Window
from hearline.compiled import Floats, Pcm

MOST_CHANNELS = 16
MOST_SAMPLES = 1 << 30  # over all channels: a few kilobytes of FLAC can hold billions

_BLOCK = 1 << 15
_LARGEST_FLOAT = 2.0**31  # some programs write floats on the scale of their integers
_MOST_UNUSABLE = 0.1  # of the samples
_SILENT_CHANNEL = 1e-3  # of the loudest channel's power
_INVERTED = -0.3  # correlation


class Undecodable(AudioError):
    """libsndfile cannot read it. ffmpeg might."""


@dataclass(frozen=True)
class Headerless:
    subtype: str
    rate: int = SAMPLE_RATE


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after each read, which breaks MP3, and FLAC of unknown length."""
        return False


def read_samples(file: Window, channel: int | None, max_seconds: float, raw: Headerless | None = None) -> Pcm:
    try:
        with open_stream(file, raw) as stream:
            rate, channels = stream.samplerate, stream.channels
            resampler = Resampler(rate)
            if channels > MOST_CHANNELS:
                raise AudioError(f"it has {channels} channels, and the limit is {MOST_CHANNELS}")
            check_channel(channel, channels)
            if channels == 1 or channel is not None:
                parts = [
                    resampler.push(block[:, channel or 0].copy()) for block in _blocks(stream, max_seconds)
                ]
            else:
                weights = mixing_weights(_blocks(stream, max_seconds), channels)
                with open_stream(file, raw) as again:  # a second pass keeps memory to that of the result
                    parts = [resampler.push(block @ weights) for block in _blocks(again, max_seconds)]
    except soundfile.LibsndfileError as error:
        cause = error.error_string.removeprefix("Error : ").rstrip(".")
        raise Undecodable(f"it is damaged, cut short or in an unknown encoding ({cause})") from error
    return to_pcm(np.concatenate([*parts, resampler.flush()]), keep_offset=rate == SAMPLE_RATE)


def check_channel(channel: int | None, channels: int) -> None:
    if channel is not None and not 0 <= channel < channels:
        raise AudioError(f"it has no channel {channel}: it has {channels}, counted from 0")


def open_stream(file: Window, raw: Headerless | None) -> Any:
    file.seek(0)
    if raw is None:
        return _Stream(file, "r")
    return _Stream(file, "r", raw.rate, 1, raw.subtype, "LITTLE", "RAW")


def _blocks(stream: Any, max_seconds: float) -> Iterator[Floats]:
    """[sample, channel], with silence for NaN and infinity. Lengths are counted, as headers can lie."""
    frames = unusable = 0
    while len(block := stream.read(_BLOCK, dtype="float32", always_2d=True)):
        frames += len(block)
        check_duration(frames / stream.samplerate, max_seconds)
        if frames * stream.channels > MOST_SAMPLES:
            raise AudioTooLarge(f"its channels hold more than the limit of {MOST_SAMPLES:,} samples")
        if not np.abs(block).max() <= _LARGEST_FLOAT:
            bad = ~(np.abs(block) <= _LARGEST_FLOAT)
            unusable += int(bad.sum())
            block[bad] = 0
        yield block
    if unusable > _MOST_UNUSABLE * frames * stream.channels:
        raise AudioError(f"{unusable:,} of its samples are NaN, infinite or far out of range")


def mixing_weights(blocks: Iterator[Floats], channels: int) -> Floats:
    """The mean of the channels that have sound, with any that would cancel the first turned over."""
    count, sums, products = 0, np.zeros(channels), np.zeros((channels, channels))
    for block in blocks:
        precise = block.astype(np.float64)
        count += len(block)
        sums += precise.sum(axis=0)
        products += precise.T @ precise
    covariance = products - np.outer(sums, sums) / max(count, 1)
    power = np.maximum(covariance.diagonal(), 0)
    sounding = power >= _SILENT_CHANNEL * power.max()
    first = int(np.argmax(sounding))
    signs = np.where(covariance[first] < _INVERTED * np.sqrt(power[first] * power), -1, 1)
    weights: Floats = (signs * sounding / sounding.sum()).astype(np.float32)
    return weights
