"""The front end of NeMo's models: log mel energies, normalised over the utterance."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hearline.recognizer.second_pass.ctc_settings import CtcSettings

_ENERGY_FLOOR = 2.0**-24
_DEVIATION_FLOOR = 1e-5

# Slaney's mel scale is linear up to 1 kHz, and logarithmic above.
_KNEE_HERTZ, _KNEE_MELS = 1000.0, 15.0
_LOG_STEP = np.log(6.4) / 27
_LOWEST_PEAK = 0.1


def levelled(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Fainter audio would sink under the floor of the logarithm."""
    samples = samples - samples.mean()
    peak = float(np.abs(samples).max())
    gain = min(max(peak, _LOWEST_PEAK), 1) / peak if peak else 1
    return np.asarray(samples * gain, np.float32)


class LogMel:
    def __init__(self, settings: CtcSettings) -> None:
        self._settings = settings
        before = (settings.fft_size - settings.window) // 2
        after = settings.fft_size - settings.window - before
        self._window = np.pad(np.hanning(settings.window), (before, after)).astype(np.float32)
        self._filters = mel_filters(settings.rate, settings.fft_size, settings.mel_bands)

    def __call__(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        """(frames, bands), with a frame for each whole hop. It takes two hops or more."""
        settings = self._settings
        emphasised = np.concatenate((samples[:1], samples[1:] - settings.preemphasis * samples[:-1]))
        windows = sliding_window_view(np.pad(emphasised, settings.fft_size // 2), settings.fft_size)
        spectra = scipy.fft.rfft(windows[:: settings.hop][: len(samples) // settings.hop] * self._window)
        # Not `@`, for which BLAS would wake a thread on every core.
        energies = np.einsum("fk,bk->fb", spectra.real**2 + spectra.imag**2, self._filters)
        logs = np.log(energies + _ENERGY_FLOOR, dtype=np.float64)
        normalised = (logs - logs.mean(axis=0)) / (logs.std(axis=0, ddof=1) + _DEVIATION_FLOOR)
        return np.asarray(normalised, np.float32)


def mel_filters(rate: int, fft_size: int, bands: int) -> NDArray[np.float32]:
    """(bands, bins): triangles of equal area."""
    mels = np.linspace(0, _KNEE_MELS + np.log(rate / 2 / _KNEE_HERTZ) / _LOG_STEP, bands + 2)
    edges = _KNEE_HERTZ * np.where(
        mels < _KNEE_MELS, mels / _KNEE_MELS, np.exp((mels - _KNEE_MELS) * _LOG_STEP)
    )
    bins = np.fft.rfftfreq(fft_size, 1 / rate)
    triangles = [
        np.interp(bins, (low, centre, high), (0, 2 / (high - low), 0))
        for low, centre, high in sliding_window_view(edges, 3)
    ]
    return np.array(triangles, np.float32)
