"""Samples to power spectra to mel-cepstra. Each frame is worked alone, so batching never changes one.

There is no mean normalisation, because the network is trained over many levels and channels.
"""

from dataclasses import dataclass

import numpy as np

from hearline.compiled import Doubles, Floats, Ints, Longs, kernel
from hearline.errors import HearlineError
from hearline.transcode.spectrum import BINS, FFT_SIZE, band_energies, marked_cepstra

__all__ = ["BINS", "FFT_SIZE", "FREQUENCIES", "HOP", "RATE", "FeatureSettings", "MelAnalysis", "mel_filters"]

RATE = 8000
HOP = 80
FREQUENCIES: Doubles = np.linspace(0, RATE / 2, BINS, dtype=np.float64)
NO_PREDICTORS: Floats = np.zeros((0, 0), np.float32)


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
def _filter(power: Floats, filters: Floats, spans: Ints, energies: Floats) -> None:
    for row in range(len(power)):
        for band in range(len(filters)):
            energy = np.float32(0)
            for i in range(spans[band, 0], spans[band, 1]):
                energy += filters[band, i] * power[row, i]
            energies[row, band] = energy


class MelAnalysis:
    """The tables that one set of settings needs. Shared by all calls."""

    def __init__(self, settings: FeatureSettings) -> None:
        self.settings, bands = settings, settings.bands
        self.window: Floats = np.hamming(settings.window).astype(np.float32)
        self.filters = mel_filters(settings)
        # The kernels check no index.
        if not (HOP <= settings.window <= FFT_SIZE and 0 < bands <= BINS and self.filters.any(axis=1).all()):
            raise HearlineError(
                f"features need a window of {HOP} to {FFT_SIZE} samples, and bands that each hold an FFT bin"
            )
        self.spans = np.array([(row.nonzero()[0][[0, -1]] + [0, 1]) for row in self.filters], np.int32)
        self.centres: Doubles = self.filters @ FREQUENCIES / self.filters.sum(axis=1)
        """Of the bands, in Hz."""
        self.emphasis: Doubles = np.abs(np.fft.rfft([1, -settings.pre_emphasis], FFT_SIZE)) ** 2
        white = settings.floor_rms**2 * np.sum(self.window**2) * self.emphasis
        self.floor: Floats = (self.filters @ white).astype(np.float32)
        cosines = np.cos(np.pi / bands * np.outer(np.arange(bands) + 0.5, np.arange(bands)))
        self.basis: Floats = (cosines / np.linalg.norm(cosines, axis=0)).astype(np.float32)
        self.marked_silence: Floats = self.marked(np.zeros((1, bands), np.float32))[0]
        self.silence: Floats = self.marked_silence[:-1]

    def power(self, samples: Floats, starts: Longs) -> Floats:
        """Power spectra of frames at any `starts`, without their offset, pre-emphasised and windowed."""
        import scipy.fft

        spectra = scipy.fft.rfft(_cut_frames(samples, starts, self.window, self.settings.pre_emphasis))
        power: Floats = spectra.real**2 + spectra.imag**2
        return power

    def filtered(self, power: Floats) -> Floats:
        """The energy in each band of some power spectra."""
        energies = np.empty((len(power), self.settings.bands), np.float32)
        _filter(power, self.filters, self.spans, energies)
        return energies

    def energies(
        self, samples: Floats, filters: Floats, predictors: Floats = NO_PREDICTORS, gain_only: bool = False
    ) -> Floats:
        """As `power` and `filtered`, much faster, for frames HOP apart. See `band_energies`."""
        frames = max((len(samples) - self.settings.window) // HOP + 1, 0)
        energies = np.empty((frames, len(filters)), np.float32)
        emphasis = 0.0 if gain_only else float(self.settings.pre_emphasis)
        band_energies(samples, self.window, emphasis, predictors, gain_only, filters, self.spans, energies)
        return energies

    def marked(self, energies: Floats) -> Floats:
        """The cepstra of band energies, and a column of zeros for the loss."""
        cepstra = np.empty((len(energies), self.settings.bands + 1), np.float32)
        marked_cepstra(energies, self.floor, self.basis, cepstra)
        return cepstra

    def of_recording(self, samples: Floats) -> Floats:
        energies = self.energies(np.ascontiguousarray(samples, np.float32), self.filters)
        return self.marked(energies)[:, :-1].copy()
