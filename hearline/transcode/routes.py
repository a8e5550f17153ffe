"""From a codec's predictors and excitation to the energy in each band, with no speech synthesised."""

import math
from functools import lru_cache

import numpy as np

from hearline.codecs.codec import LPC_ORDER, ParameterReader, Parameters
from hearline.compiled import Doubles, Floats, Longs, kernel
from hearline.transcode.envelope import COSINES, apply_envelope
from hearline.transcode.mel import FFT_SIZE, HOP, RATE, MelAnalysis
from hearline.transcode.methods import Route
from hearline.transcode.spectrum import MIN_RESPONSE

MEL_ALPHA = 0.3624
"""The all-pass filter whose phase is nearest to the mel scale at 8 kHz."""
_WARPED_TERMS = 20
_PLAIN_TERMS = 48  # a warped term draws on plain ones up to (1 + alpha) / (1 - alpha) times as far out
_MOST_LEVEL = -math.log(MIN_RESPONSE)
_TABLES_KEPT = 64

_Filter = tuple[tuple[float, ...], ...]


def _output_filter(reader: ParameterReader) -> _Filter:
    return tuple(tuple(side.tolist()) for side in reader.output_filter)


@lru_cache(_TABLES_KEPT)
def _response(output_filter: _Filter) -> Floats:
    """The power response of the fixed filter at the end of a codec's decoder."""
    numerator, denominator = (np.fft.rfft(side, FFT_SIZE) for side in output_filter)
    response: Floats = (np.abs(numerator / denominator) ** 2).astype(np.float32)
    return response


def transcoded_power(
    analysis: MelAnalysis, parameters: Parameters, reader: ParameterReader, starts: Longs
) -> Floats:
    """The excitation route's spectra, at any `starts`: the excitation's, times the envelope at the middle."""
    power = analysis.power(parameters.excitation, starts)
    apply_envelope(power, parameters.lpc[(starts + analysis.settings.window // 2) // HOP], COSINES)
    return power * _response(_output_filter(reader))


def _warped(angles: Doubles, alpha: float) -> Doubles:
    """The phase lag of (z⁻¹ - alpha) / (1 - alpha z⁻¹). The opposite alpha undoes it."""
    return np.asarray(angles + 2 * np.arctan2(alpha * np.sin(angles), 1 - alpha * np.cos(angles)))


def _warped_cepstrum_table(analysis: MelAnalysis) -> Doubles:
    """Warps a cepstrum, cuts it short, and sums it at each band's centre: [plain terms, bands]."""
    grid = np.pi * (np.arange(FFT_SIZE) + 0.5) / FFT_SIZE
    plain = np.cos(np.outer(np.arange(_PLAIN_TERMS), _warped(grid, -MEL_ALPHA)))
    warped = np.cos(np.outer(np.arange(_WARPED_TERMS), grid))
    warping = plain @ warped.T / np.sum(warped**2, axis=1)
    centres = analysis.centres * (2 * np.pi / RATE)
    # Twice, since the cepstrum is that of the amplitude.
    return np.asarray(2 * warping @ np.cos(np.outer(np.arange(_WARPED_TERMS), _warped(centres, MEL_ALPHA))))


@kernel
def _apply_cepstral_envelope(energies: Floats, predictors: Floats, table: Doubles) -> None:
    cepstrum, levels = np.empty(len(table)), np.empty(energies.shape[1])
    for row in range(len(energies)):
        a = predictors[row]
        for band in range(len(levels)):
            levels[band] = 0.0
        for m in range(1, len(table)):
            total = m * float(a[m]) if m <= LPC_ORDER else 0.0
            for j in range(max(m - LPC_ORDER, 1), m):
                total += j * cepstrum[j] * a[m - j]
            cepstrum[m] = term = -total / m
            for band in range(len(levels)):
                levels[band] += term * table[m, band]
        for band in range(len(levels)):
            energies[row, band] *= math.exp(min(levels[band], _MOST_LEVEL))


class RouteTables:
    """One route, for the codecs that end in one filter. Shared by all calls."""

    def __init__(self, analysis: MelAnalysis, route: Route, output_filter: _Filter) -> None:
        self._analysis, self._gain_only = analysis, route != Route.EXCITATION
        shape = _response(output_filter) * (analysis.emphasis if self._gain_only else 1)
        self.filters = np.ascontiguousarray(analysis.filters * shape, np.float32)
        self._table = _warped_cepstrum_table(analysis) if route == Route.WARPED_CEPSTRUM else None
        self._middle = analysis.settings.window // 2 // HOP

    def energies(self, lpc: Floats, excitation: Floats) -> Floats:
        predictors = lpc[self._middle :]
        if self._table is None:
            return self._analysis.energies(excitation, self.filters, predictors, self._gain_only)
        energies = self._analysis.energies(excitation, self.filters, gain_only=True)
        _apply_cepstral_envelope(energies, predictors, self._table)
        return energies


_tables = lru_cache(_TABLES_KEPT)(RouteTables)


def route_tables(analysis: MelAnalysis, route: Route, reader: ParameterReader) -> RouteTables:
    return _tables(analysis, route, _output_filter(reader))
