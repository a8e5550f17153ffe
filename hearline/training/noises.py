"""What a line carries besides the caller: recorded noise, voices, hum, clicks, tones, tunes and breath."""

import numpy as np
import scipy.fft

from hearline.compiled import Doubles, Floats
from hearline.training.store import SPEECH_LEVEL, Store
from hearline.transcode.mel import RATE

_CLIP_SAMPLES = 1 << 15
_CLIPS_OF_A_KIND = 120
_TIME = np.arange(_CLIP_SAMPLES) / RATE
_Random = np.random.Generator


def _hiss(random: _Random) -> Doubles:
    hertz = np.fft.rfftfreq(_CLIP_SAMPLES, 1 / RATE)
    bumps = np.interp(hertz, np.linspace(0, RATE / 2, 9), random.normal(0, 0.5, 9))
    shape = (hertz + 80) ** random.uniform(-1.2, 0.3) * np.exp(bumps)
    return np.asarray(scipy.fft.irfft(scipy.fft.rfft(random.standard_normal(_CLIP_SAMPLES)) * shape))


def _harmonics(random: _Random, hertz: float, time: Doubles, most: int) -> Doubles:
    numbers = np.arange(1, min(most, int(RATE / 2 / hertz)) + 1)[:, None]
    strengths = random.random(numbers.shape) * numbers ** -random.uniform(0.3, 2.0)
    return np.asarray((strengths * np.sin(2 * np.pi * (hertz * numbers * time + strengths * 9))).sum(axis=0))


def _hum(random: _Random) -> Doubles:
    return _harmonics(random, random.choice([50, 60, 100, 120]), _TIME, int(random.choice([2, 4, 8, 16, 80])))


def _clicks(random: _Random) -> Doubles:
    clip = 0.003 * random.standard_normal(_CLIP_SAMPLES)
    for start in random.integers(0, _CLIP_SAMPLES - 400, random.integers(4, 24)):
        decay = np.exp(-np.arange(400) / random.uniform(0.5, 60))
        clip[start : start + 400] += random.standard_normal(400) * decay * random.random()
    return clip


def _tones(random: _Random) -> Doubles:
    clip, start = np.zeros(_CLIP_SAMPLES), 0
    while start < _CLIP_SAMPLES:
        time = _TIME[start : start + int(random.choice([600, 1200, 4000, 16000]))]
        for hertz in np.geomspace(300, 2400, 200)[random.integers(200, size=random.integers(1, 3))]:
            clip[start : start + len(time)] += np.sin(2 * np.pi * hertz * time)
        start += len(time) + int(random.integers(200, 3000))
    return clip


def _tune(random: _Random) -> Doubles:
    clip, beat = np.zeros(_CLIP_SAMPLES), int(random.integers(1200, 4000))
    for start in range(0, _CLIP_SAMPLES, beat):
        time = _TIME[: min(beat * int(random.integers(1, 4)), _CLIP_SAMPLES - start)]
        envelope = np.exp(-time * random.uniform(0.5, 8)) * np.minimum(time * 100, 1)
        for semitone in random.integers(0, 40, random.integers(1, 4)):
            clip[start : start + len(time)] += envelope * _harmonics(
                random, 110 * 2 ** (semitone / 12), time, 8
            )
    return clip


def _breaths(random: _Random) -> Doubles:
    """Air through a mouth that hardly moves: breaths, sighs and huffs, some with a creak in them."""
    clip, start = np.zeros(_CLIP_SAMPLES), 0
    hertz = np.fft.rfftfreq(_CLIP_SAMPLES, 1 / RATE)
    resonances = random.uniform([300, 900, 1900, 3000], [1000, 1900, 2900, 3900])[:, None]
    peaks = random.random((4, 1)) / (1 + ((hertz - resonances) / random.uniform(60, 400, (4, 1))) ** 2)
    rumble = random.exponential() * (random.random() < 0.4) / (1 + (hertz / 200) ** 2)
    pulses = np.diff(np.cumsum(random.exponential(random.uniform(30, 200) / RATE, _CLIP_SAMPLES + 1)) // 1)
    air = random.standard_normal(_CLIP_SAMPLES) + pulses * random.choice([0, 0, 8, 30])
    sound = scipy.fft.irfft(scipy.fft.rfft(air) * (peaks.sum(axis=0) + rumble))
    while start < _CLIP_SAMPLES:
        shape = np.linspace(0, 1, int(random.uniform(0.15, 1.3) * RATE)) ** random.uniform(0.2, 1.2)
        span = slice(start, start + len(shape))
        clip[span] = sound[span] * np.sin(np.pi * shape)[: len(sound[span])] ** 2 * random.uniform(0.3, 1)
        start = span.stop + int(random.uniform(0.03, 0.7) * RATE)
    return clip


def _stretch(clip: np.typing.NDArray[np.generic], samples: int, random: _Random) -> Floats:
    start = int(random.integers(len(clip)))
    if start + samples <= len(clip):
        return clip[start : start + samples].astype(np.float32)
    return clip[(start + np.arange(samples)) % len(clip)].astype(np.float32)


def _unit_level(samples: Floats) -> Floats:
    return samples / np.float32(np.sqrt(np.dot(samples, samples) / len(samples)) + 1e-3)


class Noises:
    """Draws stretches of noise with an RMS of one."""

    def __init__(self, recorded: Store | None, speech: Store, talkers: list[int]) -> None:
        random = np.random.default_rng(0)
        self._recorded, self._speech, self._talkers = recorded, speech, talkers
        self._steady = [make(random) for make in (_hiss, _hiss, _hiss, _hum) for _ in range(_CLIPS_OF_A_KIND)]
        self._events = [
            make(random)
            for make in (_clicks, _tones, _tune, _breaths, _breaths)
            for _ in range(_CLIPS_OF_A_KIND)
        ]

    def steady(self, samples: int, random: _Random) -> Floats:
        return _unit_level(_stretch(self._steady[random.integers(len(self._steady))], samples, random))

    def event(self, samples: int, random: _Random) -> Floats:
        if self._recorded and random.random() < 0.6:
            # Drawn by length, since the long recordings are the everyday sounds.
            position = random.integers(self._recorded.offsets[-1])
            clip = self._recorded.pcm(int(np.searchsorted(self._recorded.offsets, position, "right")) - 1)
            return _unit_level(_stretch(clip, samples, random))
        return _unit_level(_stretch(self._events[random.integers(len(self._events))], samples, random))

    def talker(self, samples: int, random: _Random) -> Floats:
        """One voice, whose loud parts have an RMS of one. The longest of a few recordings pauses least."""
        clips = (
            self._speech.pcm(self._talkers[each]) for each in random.integers(len(self._talkers), size=4)
        )
        return _stretch(max(clips, key=len), samples, random) / np.float32(SPEECH_LEVEL)

    def babble(self, samples: int, random: _Random) -> Floats:
        mixed = np.zeros(samples, np.float32)
        for talker in random.integers(len(self._talkers), size=random.integers(4, 9)):
            mixed += _stretch(self._speech.pcm(self._talkers[talker]), samples, random)
        return _unit_level(mixed)
