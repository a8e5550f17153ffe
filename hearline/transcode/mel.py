"""Samples to power spectra to mel-cepstra. Each frame is worked alone, so batching never changes one."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from hearline.compiled import Doubles, Floats, Ints, Longs, kernel

RATE = 8000
HOP = 80
FFT_SIZE = 256
BINS = FFT_SIZE // 2 + 1
FREQUENCIES: Doubles = np.linspace(0, RATE / 2, BINS, dtype=np.float64)


@dataclass(frozen=True)
class FeatureSettings:
    window: int = 200
    pre_emphasis: float = 0.97
    bands: int = 32
    low_hz: float = 100.0
    high_hz: float = 3800.0
    floor_rms: float = 2.0
    """White noise of this level is added to every band: digital silence then looks like an idle line."""


def _mel(hertz: Doubles | float) -> Doubles:
    return np.asarray(2595 * np.log10(1 + hertz / 700))


def mel_filters(settings: FeatureSettings, frequencies: Doubles = FREQUENCIES) -> Floats:
    """Triangles on the mel scale, one row a band. Training passes warped frequencies."""
    edges = np.linspace(_mel(settings.low_hz), _mel(settings.high_hz), settings.bands + 2)
    distance = np.abs(_mel(frequencies) - edges[1:-1, None]) / (edges[1] - edges[0])
    filters: Floats = np.maximum(1 - distance, 0).astype(np.float32)
    return filters


@kernel
def _cut_frames(samples: Floats, starts: Longs, window: Floats, pre_emphasis: float) -> Floats:
    size = len(window)
    emphasis = np.float32(pre_emphasis)
    frames = np.zeros((len(starts), FFT_SIZE), np.float32)
    for row in range(len(starts)):
        span, frame = samples[starts[row] : starts[row] + size], frames[row]
        total = np.float32(0)
        for i in range(size):
            total += span[i]
        offset = total / np.float32(size) * (np.float32(1) - emphasis)
        frame[0] = (span[0] - emphasis * span[0] - offset) * window[0]
        for i in range(size - 1):
            frame[i + 1] = (span[i + 1] - emphasis * span[i] - offset) * window[i + 1]
    return frames


@kernel
def _cepstra(power: Floats, filters: Floats, spans: Ints, floor: Floats, basis: Floats) -> Floats:
    cepstra = np.zeros((len(power), basis.shape[1]), np.float32)
    for row in range(len(power)):
        for band in range(len(filters)):
            energy = floor[band]
            for i in range(spans[band, 0], spans[band, 1]):
                energy += filters[band, i] * power[row, i]
            level = np.log(energy)
            for k in range(basis.shape[1]):
                cepstra[row, k] += level * basis[band, k]
    return cepstra


class MelAnalysis:
    """The tables that one set of settings needs. Shared by all calls."""

    def __init__(self, settings: FeatureSettings) -> None:
        self.settings = settings
        self.window: Floats = np.hamming(settings.window).astype(np.float32)
        self.filters = mel_filters(settings)
        self._spans = np.array([(row.nonzero()[0][[0, -1]] + [0, 1]) for row in self.filters], np.int32)
        emphasis = np.abs(np.fft.rfft([1, -settings.pre_emphasis], FFT_SIZE)) ** 2
        white = settings.floor_rms**2 * np.sum(self.window**2) * emphasis
        self.floor: Floats = (self.filters @ white).astype(np.float32)
        self.basis: Floats = scipy.fft.dct(np.eye(settings.bands), norm="ortho").astype(np.float32)
        self.silence: Floats = self.cepstra(np.zeros((1, BINS), np.float32))[0]

    def frame_starts(self, samples: int) -> Longs:
        return np.arange(0, samples - self.settings.window + 1, HOP, dtype=np.int64)

    def power(self, samples: Floats, starts: Longs) -> Floats:
        """Power spectra of the frames at `starts`, without their offset, pre-emphasised and windowed."""
        spectra = scipy.fft.rfft(_cut_frames(samples, starts, self.window, self.settings.pre_emphasis))
        power: Floats = spectra.real**2 + spectra.imag**2
        return power

    def cepstra(self, power: Floats) -> Floats:
        return _cepstra(power, self.filters, self._spans, self.floor, self.basis)

    def of_recording(self, samples: Floats) -> Floats:
        return self.cepstra(self.power(samples, self.frame_starts(len(samples))))
