"""How loud the audio behind the network's inputs is. Taken from the cepstra, so every feature path has it."""

import numpy as np

from hearline.compiled import Floats, vector_kernel
from hearline.transcode.mel import FFT_SIZE, MelAnalysis

_FULL_SCALE = 32768.0


@vector_kernel
def _measure(inputs: Floats, first: int, basis: Floats, weights: Floats, levels: Floats) -> None:
    for row in range(len(inputs)):
        cepstrum, power = inputs[row, first:], np.float32(0)
        for band in range(len(weights)):
            log_energy = np.float32(0)
            for k in range(len(weights)):
                log_energy += basis[band, k] * cepstrum[k]
            power += weights[band] * np.exp(log_energy)
        levels[row] = 10 * np.log10(power)


class LevelMeter:
    def __init__(self, analysis: MelAnalysis, stack: int) -> None:
        self._basis, self._stack = np.ascontiguousarray(analysis.basis), stack
        emphasis = analysis.filters @ analysis.emphasis / analysis.filters.sum(axis=1)
        # Parseval's theorem, over half of the spectrum.
        scale = FFT_SIZE / 2 * np.sum(analysis.window**2) * _FULL_SCALE**2
        self._weights = (1 / (emphasis * scale)).astype(np.float32)

    def measure(self, inputs: Floats) -> Floats:
        """The RMS of each input's middle frame, in dBFS."""
        levels = np.empty(len(inputs), np.float32)
        middle = inputs.shape[1] // self._stack * (self._stack // 2)
        _measure(inputs, middle, self._basis, self._weights, levels)
        return levels
