"""Audio as it comes out of a file, and the way back into one."""

import io
import wave
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hearline.codecs.codec import SAMPLE_RATE, Codec
from hearline.compiled import Pcm
from hearline.errors import HearlineError


class AudioError(HearlineError):
    """A file cannot be read as audio."""


class AudioTooLarge(AudioError):
    """A file is past the limit on size or duration."""


class Source(NamedTuple):
    file: Path | bytes
    name: str
    channel: int | None


@dataclass(frozen=True, eq=False)
class Audio:
    """One channel at 8 kHz. A GSM, G.722 or G.729 file also keeps its bitstream, as RTP payloads of 20 ms."""

    pcm: Pcm
    codec: Codec | None = None
    payloads: list[bytes] = field(default_factory=list)
    source: Source | None = None
    """Where it can be read again, with a wider band."""

    @property
    def seconds(self) -> float:
        return len(self.pcm) / SAMPLE_RATE


def check_duration(seconds: float, max_seconds: float) -> None:
    if seconds > max_seconds:
        raise AudioTooLarge(f"it is longer than the limit of {max_seconds:g} s")


def wav_bytes(pcm: Pcm) -> bytes:
    """A 16-bit mono WAV file at 8 kHz."""
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((1, 2, SAMPLE_RATE, len(pcm), "NONE", ""))
        writer.writeframes(pcm.tobytes())
    return file.getvalue()
