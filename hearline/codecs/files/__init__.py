"""Audio files, as people really have them."""

from hearline.codecs.files.audio import Audio, AudioError, AudioTooLarge, wav_bytes
from hearline.codecs.files.reader import MAX_BYTES, MAX_SECONDS, read_audio
from hearline.codecs.files.resampling import Resampler, to_telephone_rate

__all__ = [
    "MAX_BYTES",
    "MAX_SECONDS",
    "Audio",
    "AudioError",
    "AudioTooLarge",
    "Resampler",
    "read_audio",
    "to_telephone_rate",
    "wav_bytes",
]
