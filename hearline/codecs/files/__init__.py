"""Audio files."""

import io
from pathlib import Path

import numpy as np
import soundfile

from hearline.codecs.files.audio import Audio, AudioError, AudioTooLarge, wav_bytes
from hearline.codecs.files.resampling import to_telephone_rate

__all__ = ["Audio", "AudioError", "AudioTooLarge", "read_audio", "to_telephone_rate", "wav_bytes"]

MAX_SECONDS = 3600.0


def read_audio(
    source: Path | bytes, *, name: str = "", channel: int | None = None, max_seconds: float = MAX_SECONDS
) -> Audio:
    try:
        with soundfile.SoundFile(source if isinstance(source, Path) else io.BytesIO(source)) as file:
            if file.frames > max_seconds * file.samplerate:
                raise AudioTooLarge(f"the audio is longer than the limit of {max_seconds:g} s")
            samples = file.read(file.frames, dtype="float32", always_2d=True)[:, channel or 0]
            samples = to_telephone_rate(samples, file.samplerate)
    except soundfile.LibsndfileError as error:
        raise AudioError(f"{name or 'the audio'} cannot be read: {error.error_string}") from error
    return Audio(np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16))
