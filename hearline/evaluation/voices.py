"""Levels of speech, and other voices on the line: a talker in the room, and a prompt's echo."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import AudioError, read_audio
from hearline.compiled import Doubles, Pcm
from hearline.evaluation.noise import Noise, frame_powers

Flags = NDArray[np.bool_]

LEAD, TAIL = 3 * SAMPLE_RATE // 2, 2 * SAMPLE_RATE
"""The samples before and after a clip in which another voice is heard alone."""
_LEVEL_WINDOW = 2048
_FULL_SCALE = 32768
_FRAME = SAMPLE_RATE // 50
_VOWEL_MARGIN, _SPOKEN_MARGIN = 10.0, 25.0
_PAUSE_FRAMES, _CONSONANT_FRAMES = 7, 8
_SAMPLE = Path(__file__).resolve().parents[1] / "samples" / "transfer.wav"


def level_of(samples: Pcm | Doubles) -> float:
    """The RMS of the loudest 256 ms, in dBFS."""
    sums = np.cumsum(np.pad(samples - samples.mean(), (1, _LEVEL_WINDOW)) ** 2)
    power = float((sums[_LEVEL_WINDOW:] - sums[:-_LEVEL_WINDOW]).max()) / _LEVEL_WINDOW
    return float(10 * np.log10(max(power, 1e-3) / _FULL_SCALE**2))


def at_level(samples: Pcm | Doubles, level: float) -> Doubles:
    return np.asarray(samples * 10 ** ((level - level_of(samples)) / 20))


def to_pcm(samples: Doubles) -> Pcm:
    return np.asarray(np.rint(samples).clip(-_FULL_SCALE, _FULL_SCALE - 1), np.int16)


def _near_level(pcm: Pcm, margin: float) -> Flags:
    """For each 20 ms."""
    return frame_powers(pcm - pcm.mean()) >= _FULL_SCALE**2 * 10 ** ((level_of(pcm) - margin) / 10)


def spoken_span(pcm: Pcm) -> tuple[float, float]:
    """When a clip's speech starts and ends, in seconds: its vowels, and the consonants beside them."""
    beside_vowel = maximum_filter1d(_near_level(pcm, _VOWEL_MARGIN), 2 * _CONSONANT_FRAMES + 1)
    frames = np.flatnonzero(beside_vowel & _near_level(pcm, _SPOKEN_MARGIN)) * _FRAME / SAMPLE_RATE
    return (float(frames[0]), float(frames[-1]) + _FRAME / SAMPLE_RATE) if len(frames) else (0.0, 0.0)


def _unbroken(pcm: Pcm) -> Doubles:
    kept = maximum_filter1d(_near_level(pcm, _SPOKEN_MARGIN), _PAUSE_FRAMES)
    return at_level(pcm, -20).compress(kept.repeat(_FRAME)[: len(pcm)])


@dataclass(frozen=True, eq=False)
class Talk:
    """Unbroken speech by someone else."""

    description: str
    pcm: Pcm

    @classmethod
    def synthetic(cls) -> "Talk":
        return cls.of(Noise("a synthetic voice", (read_audio(_SAMPLE).pcm,)))

    @classmethod
    def of(cls, speech: Noise) -> "Talk":
        """At one level, end to end, with no pause over 140 ms."""
        parts = [_unbroken(each) for each in speech.recordings]
        if not any(map(len, parts)):
            raise AudioError(f"there is no speech in {speech.description}")
        return cls(speech.description, to_pcm(np.concatenate(parts)))

    def stretch(self, samples: int, level: float, seed: int, clip: int) -> Doubles:
        """Each `clip` number has one of its own, the same at every level."""
        first = np.random.default_rng([seed, clip, 2]).integers(len(self.pcm))
        return at_level(self.pcm.take(first + np.arange(samples), mode="wrap"), level)
