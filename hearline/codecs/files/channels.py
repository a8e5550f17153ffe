"""Reads a recording of any length with its parties apart, at 16 kHz where it has more than 8."""

import io
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hearline.codecs.codec import SAMPLE_RATE
from hearline.codecs.files.audio import AudioError, Source, check_duration
from hearline.codecs.files.levels import to_pcm
from hearline.codecs.files.pieces import opened, read_blocks
from hearline.codecs.files.resampling import Resampler
from hearline.codecs.files.samples import check_channel, mixing_weights
from hearline.compiled import Floats, Pcm

# The two sides of a call are hardly correlated, even with echo. A copy is, even after MP3.
_SAME_SOUND = 0.7


@dataclass(frozen=True, eq=False)
class ChannelBlock:
    """The next samples of one channel, with full scale at 1."""

    channel: int
    rate: int
    samples: Floats


def read_channels(
    source: Path | BinaryIO, *, name: str = "", channel: int | None = None, max_seconds: float = np.inf
) -> Generator[ChannelBlock, None, None]:
    """The channels take turns. Of those that carry the same sound, only the loudest is read.

    The arguments are those of `read_pieces`.
    """
    name = name or (str(source) if isinstance(source, Path) else "")
    with opened(source, name) as file:
        wanted = _distinct_channels(file, name, max_seconds) if channel is None else {channel: channel}
        resamplers: dict[int, Resampler] = {}
        seconds, target = 0.0, SAMPLE_RATE
        with closing(read_blocks(file, name)) as blocks:
            for rate, block in blocks:
                check_channel(channel, block.shape[1])
                check_duration(seconds := seconds + len(block) / rate, max_seconds)
                target = SAMPLE_RATE if rate <= SAMPLE_RATE else 2 * SAMPLE_RATE
                resamplers = resamplers or {number: Resampler(rate, target) for number in wanted}
                for number, column in wanted.items():
                    yield ChannelBlock(number, target, resamplers[number].push(block[:, column]))
        if not seconds:
            raise AudioError("it holds no samples")
        for number, resampler in resamplers.items():
            yield ChannelBlock(number, target, resampler.flush())


def read_wideband(source: Source) -> Pcm | None:
    """A short recording as `read_audio` mixes it, at 16 kHz. None if it has no more than 8."""
    content, parts, rate = source.file, [], SAMPLE_RATE
    with (
        opened(content if isinstance(content, Path) else io.BytesIO(content), source.name) as file,
        closing(read_blocks(file, source.name)) as blocks,
    ):
        for rate, block in blocks:
            if rate <= SAMPLE_RATE:
                return None
            parts.append(block if source.channel is None else block[:, [source.channel]])
    if not parts:
        return None
    weights, resampler = mixing_weights(iter(parts), parts[0].shape[1]), Resampler(rate, 2 * SAMPLE_RATE)
    samples = np.concatenate([*(resampler.push(block @ weights) for block in parts), resampler.flush()])
    return to_pcm(samples, keep_offset=False)


def _distinct_channels(file: BinaryIO, name: str, max_seconds: float) -> dict[int, int]:
    """For each group of channels with one sound: the number of its first, and the column of its loudest."""
    covariance, seconds = np.zeros((1, 1)), 0.0
    with closing(read_blocks(file, name)) as blocks:
        for rate, block in blocks:
            if block.shape[1] == 1:
                break
            check_duration(seconds := seconds + len(block) / rate, max_seconds)
            centred = block - block.mean(axis=0, dtype=np.float64)
            covariance = covariance + centred.T @ centred
    power = covariance.diagonal()
    alike = np.abs(covariance) > _SAME_SOUND * np.sqrt(np.outer(power, power))
    loudest: dict[int, int] = {}
    for column in range(len(power)):
        first = next((number for number in loudest if alike[number, column]), column)
        loudest[first] = max(loudest.get(first, column), column, key=lambda each: power[each])
    return loudest
