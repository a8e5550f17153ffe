"""Audio files, as people really have them."""

from hearline.codecs.files.audio import Audio, AudioError, AudioTooLarge, wav_bytes
from hearline.codecs.files.reader import read_audio
from hearline.codecs.files.resampling import Resampler

__all__ = ["Audio", "AudioError", "AudioTooLarge", "Resampler", "read_audio", "wav_bytes"]
