"""Where in a stretch of a recording there may be speech. It errs towards yes: the model has the last word."""

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

MARGIN_SECONDS = 0.15
"""Kept around speech. With more, the model takes a lone word for "yeah" or for nothing."""

_FRAMES_A_SECOND = 100
_BANDS, _FIRST_BIN, _BINS_IN_A_BAND = 14, 3, 5  # bins of 50 Hz, so 150 to 3650 Hz
_SMOOTHING_FRAMES = 7
_NOISE_PERCENTILE = 10
_ABOVE_NOISE = 3.2  # steady noise itself stands at about 1.6 times that percentile
_BELOW_LOUDEST = 1e-5
_DIGITAL_SILENCE = 1e-10
_TOO_SHORT_TO_TELL = 1.0  # seconds


def speech_spans(samples: NDArray[np.float32], rate: int) -> list[tuple[int, int]]:
    """Ranges of samples, in order and apart, each with its margins."""
    hop = rate // _FRAMES_A_SECOND
    if len(samples) < 2 * hop:
        return []
    energies = _band_energies(samples, hop)
    total = energies.sum(axis=1)
    sounding = total > _DIGITAL_SILENCE
    if not sounding.any():
        return []
    noise = np.percentile(energies[sounding], _NOISE_PERCENTILE, axis=0) + _DIGITAL_SILENCE / _BANDS
    active = ((energies / noise).mean(axis=1) > _ABOVE_NOISE) & (total > _BELOW_LOUDEST * total.max())
    if not active.any() and sounding.sum() < _TOO_SHORT_TO_TELL * _FRAMES_A_SECOND:
        active = sounding
    reach = round(MARGIN_SECONDS * _FRAMES_A_SECOND) - _SMOOTHING_FRAMES // 2
    padded = scipy.ndimage.maximum_filter1d(active, 2 * reach + 1)
    edges = np.flatnonzero(np.diff(padded, prepend=False, append=False)) * hop
    return [(start, min(end, len(samples))) for start, end in edges.reshape(-1, 2).tolist()]


def _band_energies(samples: NDArray[np.float32], hop: int) -> NDArray[np.float64]:
    """(frames, bands). Each band has its own noise floor, so hum and rumble hide nothing above them."""
    frames = sliding_window_view(samples, 2 * hop)[::hop]
    spectra = scipy.fft.rfft(frames * (np.hanning(2 * hop) / hop))[:, _FIRST_BIN:][
        :, : _BANDS * _BINS_IN_A_BAND
    ]
    energies = (np.abs(spectra) ** 2).reshape(len(frames), _BANDS, -1).sum(axis=2)
    # The frames are padded, not the samples, where a corner in a hum would sound as a click.
    energies = np.pad(energies, ((0, -(-len(samples) // hop) - len(energies)), (0, 0)), "edge")
    return np.asarray(scipy.ndimage.uniform_filter1d(energies, _SMOOTHING_FRAMES, axis=0)).clip(0)
