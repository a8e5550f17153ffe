"""Sends clean speech through a random room, line and handset, and gives the network's inputs."""

import numpy as np
import scipy.ndimage
import scipy.signal

from hearline.codecs.codec import LPC_ORDER
from hearline.compiled import Doubles, Floats, Longs, Pcm, kernel
from hearline.training.noises import Noises
from hearline.training.store import SPEECH_LEVEL
from hearline.training.transport import Sent, receive
from hearline.transcode.envelope import COSINES, apply_envelope
from hearline.transcode.mel import BINS, FREQUENCIES, RATE, MelAnalysis, mel_filters

_Random = np.random.Generator
# Further up than down, since the corpora have few children.
_WARPS = np.exp(np.linspace(-0.18, 0.28, 24))
_NO_WARP = int(np.argmin(np.abs(_WARPS - 1)))
_WARP_KNEE_HZ = 2800
_TALKER_SHARE = 0.35
_TALKER_BEFORE, _TALKER_AFTER = RATE // 4, RATE


def _decibels(level: float) -> np.float32:
    return np.float32(10 ** (level / 20))


def _room(random: _Random) -> Floats:
    seconds = random.uniform(0.08, 0.6)
    time = np.arange(int(seconds * RATE * 0.7)) / RATE
    response = (
        random.standard_normal(len(time)) * 10 ** (-3 * time / seconds) * (time > random.uniform(0, 0.01))
    )
    response *= _decibels(-random.uniform(0, 16)) / np.linalg.norm(response)
    response[0] = 1
    return np.asarray(response / np.linalg.norm(response), np.float32)


def _band_limit(random: _Random) -> Doubles:
    low = scipy.signal.butter(random.integers(1, 6), random.uniform(80, 380), "high", fs=RATE, output="sos")
    high = scipy.signal.butter(random.integers(2, 9), random.uniform(2800, 3900), fs=RATE, output="sos")
    return np.vstack([low, high])


@kernel
def _fit_predictors(correlations: Doubles, predictors: Floats, errors: Floats) -> None:
    """Levinson's recursion, row by row."""
    for row in range(len(correlations)):
        r, a = correlations[row], np.zeros(LPC_ORDER + 1)
        a[0], error = 1.0, r[0] * 1.0001 + 1e-3
        for order in range(1, LPC_ORDER + 1):
            reflection = 0.0
            for i in range(order):
                reflection -= a[i] * r[order - i] / error
            for i in range(order // 2 + 1):
                a[i], a[order - i] = a[i] + reflection * a[order - i], a[order - i] + reflection * a[i]
            error *= 1 - reflection * reflection
        for i in range(LPC_ORDER + 1):
            predictors[row, i] = a[i]
        errors[row] = error


def ten_pole_envelope(power: Floats) -> Floats:
    """What is left of the spectra when only a codec's predictor and gain are known."""
    weights = np.r_[0.5, np.ones(BINS - 2), 0.5] / (BINS - 1)
    predictors, errors = np.empty((len(power), LPC_ORDER + 1), np.float32), np.empty(len(power), np.float32)
    _fit_predictors(power @ (COSINES * weights).T, predictors, errors)
    envelope = np.repeat(errors[:, None], BINS, axis=1)
    apply_envelope(envelope, predictors, COSINES)
    return envelope


def _gain_control(frames: int, random: _Random) -> Floats:
    """A power gain for each frame, which wanders as a handset's gain control or a moving head makes it."""
    knots = random.normal(0, 0.9 if random.random() < 0.3 else 0, frames // 12 + 2)
    return np.exp(np.interp(np.arange(frames) / 12, np.arange(len(knots)), knots)).astype(np.float32)[:, None]


def _noise_gate(power: Floats, random: _Random) -> Floats:
    """A handset's noise suppressor turns down what is not voiced, the weak consonants with it."""
    voiced = power[:, : BINS // 3].sum(axis=1, keepdims=True)
    threshold = voiced.max() * _decibels(-random.uniform(6, 30)) ** 2 + 1
    return np.asarray(
        power * np.clip(voiced / threshold, _decibels(-random.uniform(6, 30)) ** 2, 1), np.float32
    )


class Augmenter:
    def __init__(self, analysis: MelAnalysis, noises: Noises) -> None:
        random = np.random.default_rng(0)
        self._analysis, self._noises = analysis, noises
        self._rooms = [_room(random) for _ in range(400)]
        self._band_limits = [_band_limit(random) for _ in range(200)]
        knots = [0, _WARP_KNEE_HZ, RATE / 2]
        self._warped_filters = [
            mel_filters(analysis.settings, np.interp(FREQUENCIES, knots, np.multiply(knots, [1, warp, 1]))).T
            for warp in _WARPS
        ]

    def inputs(self, sent: Sent, starts: Longs, random: _Random) -> Floats:
        """The cepstra that begin at `starts`, each with the share of it that was lost."""
        power, lost = receive(sent, starts, self._analysis, random)
        if sent.codec and random.random() < 0.06:
            power = ten_pole_envelope(power)
        if random.random() < 0.3:
            power = _noise_gate(power, random)
        warp = round(random.triangular(0, _NO_WARP, len(_WARPS) - 1))
        energies = (
            power @ self._warped_filters[warp] * self._handset(random) * _gain_control(len(power), random)
        )
        levels = np.log(energies + self._analysis.floor)
        self._damage(levels, random)
        return np.asarray(np.c_[levels @ self._analysis.basis, lost], np.float32)

    def on_the_line(self, speech: Floats, random: _Random, has_caller: bool = False) -> Pcm:
        """Only beside a caller is another voice background."""
        sounding = speech != 0
        if has_caller and random.random() < _TALKER_SHARE:
            speech = speech + self._talker(speech, random)
        if random.random() < 0.2:
            room = self._rooms[random.integers(len(self._rooms))]
            speech = scipy.signal.fftconvolve(speech, room)[: len(speech)]
        for chance, draw, worst, best in (
            (0.55, self._noises.steady, 8, 50),
            (0.25, self._noises.event, 5, 32),
            (0.08, self._noises.babble, 10, 30),
        ):
            if random.random() < chance:
                level = _decibels(-random.uniform(worst, best)) * np.float32(SPEECH_LEVEL)
                speech = speech + draw(len(speech), random) * level
        if random.random() < 0.12:
            # Silence suppression: the noise comes and goes with the caller.
            speech = speech * scipy.ndimage.maximum_filter1d(sounding, 80)
        if random.random() < 0.6:
            speech = scipy.signal.sosfilt(self._band_limits[random.integers(len(self._band_limits))], speech)
        ceiling = np.abs(speech).max() * random.uniform(0.25, 0.9) if random.random() < 0.06 else np.inf
        speech = np.clip(speech, -ceiling, ceiling) * _decibels(random.triangular(-30, 2, 17))
        return np.clip(np.round(speech), -32768, 32767).astype(np.int16)

    def _talker(self, speech: Floats, random: _Random) -> Floats:
        """A television or an echo. It keeps so near the caller that the network can compare the two."""
        loud = np.abs(speech) > SPEECH_LEVEL / 2
        near = scipy.ndimage.maximum_filter1d(
            loud, _TALKER_BEFORE + _TALKER_AFTER, origin=(_TALKER_AFTER - _TALKER_BEFORE) // 2
        )
        level = _decibels(-random.triangular(8, 16, 36)) * np.float32(SPEECH_LEVEL)
        fade = scipy.ndimage.uniform_filter1d(near.astype(np.float32), RATE // 50)
        return np.asarray(self._noises.talker(len(speech), random) * level * fade, np.float32)

    def _handset(self, random: _Random) -> Floats:
        """A smooth random gain for each band."""
        bands, orders = self._analysis.settings.bands, np.arange(1, 7)
        shapes = np.cos(np.pi * orders[:, None] * (np.arange(bands) + 0.5) / bands)
        return np.asarray(np.exp(random.normal(0, random.uniform(0, 1.2) / orders) @ shapes), np.float32)

    def _damage(self, levels: Floats, random: _Random) -> None:
        frames, bands = levels.shape
        for _ in range(2):
            if random.random() < 0.35:
                width = int(random.integers(1, 6))
                masked = levels[:, (low := int(random.integers(bands - width + 1))) : low + width]
                masked[:] = levels.mean(axis=1, keepdims=True) + (masked.mean() - levels.mean())
        if random.random() < 0.08:
            # Packets lost before the last hop, and so not marked: the frame before a gap stands in for it.
            for start in random.integers(1, frames, random.poisson(frames / 70)):
                levels[start : start + 2 * int(random.integers(1, 4))] = levels[start - 1]
