"""Background noise, added to a clip at a signal-to-noise ratio that is set on its active speech."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import AudioError, read_audio
from hearline.compiled import Doubles, Pcm

MAX_SECONDS = 3600
"""Of all the recordings together. Files past it are not read."""
_FRAME = 160
_ACTIVE_MARGIN = 10 ** (-15.9 / 10)
"""Speech is active within 15.9 dB of its own level, the margin of ITU-T P.56."""
_SYNTHETIC_SECONDS = 30


def frame_powers(samples: Doubles) -> Doubles:
    frames = np.pad(samples, (0, -len(samples) % _FRAME)).reshape(-1, _FRAME)
    return np.asarray((frames**2).mean(axis=1))


def active_power(pcm: Pcm) -> float:
    """The mean power of the 20 ms frames that hold speech, so that pauses do not lower it."""
    powers = np.sort(frame_powers(pcm - pcm.mean()))[::-1]
    levels = np.cumsum(powers) / np.arange(1, len(powers) + 1)
    too_faint = np.flatnonzero(powers < levels * _ACTIVE_MARGIN)
    return float(levels[too_faint[0] - 1 if len(too_faint) else -1])


def _sounding(pcm: Pcm) -> Pcm:
    """Less the digital silence that many collections pad their clips with."""
    frames = pcm[: len(pcm) // _FRAME * _FRAME].reshape(-1, _FRAME)
    return np.ravel(frames[frames.max(axis=1) > frames.min(axis=1)])


@dataclass(frozen=True, eq=False)
class Noise:
    description: str
    recordings: tuple[Pcm, ...]

    @classmethod
    def synthetic(cls) -> "Noise":
        """A roar that falls 3 dB an octave above 200 Hz, and swells and fades by about 2 dB."""
        random, samples = np.random.default_rng(0), _SYNTHETIC_SECONDS * SAMPLE_RATE
        hertz = np.fft.rfftfreq(samples, 1 / SAMPLE_RATE)
        shape = np.minimum(hertz / 200, np.sqrt(200 / np.maximum(hertz, 1)))
        roar = np.fft.irfft(np.fft.rfft(random.standard_normal(samples)) * shape)
        swell = random.normal(0, 2, _SYNTHETIC_SECONDS)
        roar *= 10 ** (np.interp(np.arange(samples) / SAMPLE_RATE, range(len(swell)), swell) / 20)
        return cls("synthetic pink noise", ((roar * (3000 / roar.std())).astype(np.int16),))

    @classmethod
    def read(cls, path: Path, warn: Callable[[str], None]) -> "Noise":
        """One recording, or all those in a folder and below it. Other files are named and passed over."""
        files = sorted(each for each in path.rglob("[!.]*") if each.is_file()) if path.is_dir() else [path]
        recordings, room = [], MAX_SECONDS * SAMPLE_RATE
        for file in files:
            if room <= 0:
                warn(f"only the first {MAX_SECONDS} s of the sound in {path} are used")
                break
            try:
                pcm = _sounding(read_audio(file).pcm)[:room]
            except AudioError as error:
                warn(str(error))
                continue
            if len(pcm):
                recordings.append(pcm)
                room -= len(pcm)
        if not recordings:
            raise AudioError(f"{path} holds no recording with any sound")
        count = f"{len(recordings)} recordings" if len(recordings) > 1 else "the recording"
        return cls(f"{count} in {path.resolve().name}", tuple(recordings))

    def add_to(self, pcm: Pcm, snr: float, seed: int, clip: int) -> Pcm:
        """Each `clip` number has a stretch of its own, the same at every ratio."""
        random = np.random.default_rng([seed, clip, 1])
        recording = self.recordings[random.integers(len(self.recordings))]
        stretch = recording.take(random.integers(len(recording)) + np.arange(len(pcm)), mode="wrap")
        noise = stretch - stretch.mean()
        gain = np.sqrt(active_power(pcm) / 10 ** (snr / 10) / max(float(noise.var()), 1e-9))
        mixed = pcm + gain * noise
        # Turned down and not clipped, which would be a second kind of damage.
        mixed *= 32767 / max(float(np.abs(mixed).max()), 32767)
        return np.asarray(np.rint(mixed), np.int16)
