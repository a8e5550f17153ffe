"""What the enrollment benchmarks share: speakers with several takes of each phrase, and a second line."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import scipy.signal

from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.compiled import Floats, Pcm
from hearline.recognizer.enrollment.frames import Analyser
from hearline.recognizer.enrollment.takes import AudioTake
from hearline.recognizer.hybrid.engine import HybridRecognizer

Voice = dict[str, list[Pcm]]
"""One speaker's takes of each phrase."""


class CepstralAnalyser(Analyser):
    """The rival to the network's outputs: 13 liftered cepstra and their regression deltas."""

    def _frames(self, cepstra: Floats, outputs: Floats) -> Floats:
        basis = self._recognizer.analysis.basis
        levels = cepstra @ basis.T
        # A floor 30 dB below the peak hides most of the noise.
        padded = np.pad((np.logaddexp(levels, levels.max() - 6.9) @ basis)[:, :13], ((3, 3), (0, 0)), "edge")
        shifted = [padded[3 + shift : len(padded) - 3 + shift : self._stride] for shift in range(-3, 4)]
        static, deltas = np.mean(shifted[2:5], axis=0), np.tensordot(np.arange(-3, 4) * 6 / 28, shifted, 1)
        static -= static[self._spoken(cepstra, outputs) | (static[:, 0] == static[:, 0].max())].mean(
            axis=0
        ) * [1, *[0.5] * 12]
        frames = np.hstack([static, deltas]) * np.tile([0.5, *np.arange(1, 13) ** 0.5], 2)
        return (frames / np.linalg.norm(frames, axis=1, keepdims=True)).astype(np.float32)


class Lines:
    def __init__(self, noise: Path) -> None:
        self._random = np.random.default_rng(0)
        self._noises = [read_audio(path).pcm.astype(float) for path in sorted(noise.rglob("*.ogg"))[::2]]

    def quiet(self, pcm: Pcm) -> Pcm:
        """Between stretches of idle line."""
        return self._with_hiss(np.pad(pcm.astype(float), 2400))

    def other(self, pcm: Pcm, pace: int = 0) -> Pcm:
        """Another handset and level, noise 15 to 30 dB down, and GSM half of the time. `pace` is in %."""
        random = self._random
        speech = scipy.signal.resample_poly(pcm.astype(float), 100 + random.integers(-pace, pace + 1), 100)
        band = scipy.signal.butter(2, [random.uniform(150, 350), 3400], "band", fs=8000, output="sos")
        speech = scipy.signal.lfilter([1, random.uniform(-0.6, 0.6)], [1], np.pad(speech, 2400))
        speech = scipy.signal.sosfilt(band, speech)
        level = np.sqrt(
            np.sort(np.mean(speech[: len(speech) // 160 * 160].reshape(-1, 160) ** 2, axis=1))[-10:].mean()
        )
        noise = self._noises[random.integers(len(self._noises))]
        noise = noise.take(random.integers(len(noise)) + np.arange(len(speech)), mode="wrap")
        speech += noise / (noise.std() + 1) * level * 10 ** (-random.uniform(15, 30) / 20)
        heard = self._with_hiss(speech * 10 ** (random.uniform(-12, 3) / 20))
        if random.random() < 0.5:
            return heard
        return CODECS["gsm"].decoder().decode(b"".join(CODECS["gsm"].packets(heard)))

    def _with_hiss(self, speech: np.ndarray) -> Pcm:
        return np.clip(speech + self._random.normal(0, 8, len(speech)), -32768, 32767).astype(np.int16)


def held_out_voices(work: Path) -> dict[tuple[str, str], Voice]:
    """By corpus and speaker: the words that a speaker outside training said three times or more."""
    from benchmarks.held_out import halves

    found: dict[tuple[str, str], Voice] = defaultdict(lambda: defaultdict(list))
    for each in (recording for half in halves(work) for recording in half):
        for word, (start, end) in zip(each.words, each.spans, strict=True):
            if len(each.words) == 1:
                found[each.corpus, each.speaker][word].append(each.pcm)
            elif end - start >= 0.3:
                found[each.corpus, each.speaker][word].append(
                    each.pcm[round(start * 8000) + 60 : round(end * 8000) + 60]
                )
    voices = {
        key: dict([(word, takes[:6]) for word, takes in voice.items() if len(takes) >= 3][:25])
        for key, voice in found.items()
    }
    return {key: voice for key, voice in voices.items() if len(voice) >= 4}


def two_speakers(recognizer: HybridRecognizer, clips: Voice) -> tuple[list[Voice], float]:
    """Halves each word's takes by their mean spectrum. Also gives the least gap, in deviations."""
    spectra = []
    for takes in clips.values():
        cepstra = [AudioTake(pcm).cepstra(recognizer.analysis) for pcm in takes]
        means = np.array([each[each[:, 0] > each[:, 0].max() - 26].mean(axis=0) for each in cepstra])
        spectra.append(means - means.mean(axis=0))
    rows = np.concatenate(spectra)
    direction = np.linalg.svd(rows / rows.std(axis=0), full_matrices=False)[2][0] / rows.std(axis=0)
    for _ in range(10):
        sides = [each @ direction > np.median(each @ direction) for each in spectra]
        direction = np.linalg.lstsq(rows, np.concatenate(sides) - 0.5)[0]
    voices = [
        {
            word: [pcm for pcm, own in zip(takes, side, strict=True) if own == first]
            for (word, takes), side in zip(clips.items(), sides, strict=True)
        }
        for first in (True, False)
    ]
    gap = min(
        (each[side] @ direction).min() - (each[~side] @ direction).max()
        for each, side in zip(spectra, sides, strict=True)
    )
    return voices, float(gap / (rows @ direction)[np.concatenate(sides)].std())
