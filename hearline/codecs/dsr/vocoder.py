"""Something to listen to, for saved waveforms. DSR sends no pitch, so it is noise under the envelope."""

import numpy as np

from hearline.codecs.dsr import frame_pairs
from hearline.codecs.dsr.codebooks import Codebooks
from hearline.codecs.dsr.frame_pairs import PAIR_SAMPLES
from hearline.codecs.dsr.front_end import BINS, FFT_SIZE, PRE_EMPHASIS, WINDOW
from hearline.codecs.dsr.spectrum import power_spectra
from hearline.compiled import Pcm

_OVERLAP = FFT_SIZE - PAIR_SAMPLES
_RISE = np.sin(np.pi / 2 * (np.arange(_OVERLAP) + 0.5) / _OVERLAP)
_TAPER = np.concatenate([_RISE, np.ones(PAIR_SAMPLES - _OVERLAP), _RISE[::-1]])
_LOWEST_BIN = 4  # the spectrum below 125 Hz is a guess, which undoing the pre-emphasis would make loud
_TO_AMPLITUDE = (
    (np.arange(BINS) >= _LOWEST_BIN)
    * np.sqrt(FFT_SIZE / np.sum(np.hamming(WINDOW) ** 2))
    / np.abs(np.fft.rfft([1, -PRE_EMPHASIS], FFT_SIZE))
)


class NoiseVocoder:
    """Uses the first frame of each pair, which interleaving does not move."""

    def __init__(self, codebooks: Codebooks) -> None:
        self._codebooks = codebooks
        self._random = np.random.default_rng(0)
        self._tail = np.zeros((1, _OVERLAP))

    def __call__(self, payload: bytes) -> Pcm:
        indexes, intact = frame_pairs.unpack(payload)
        heard = intact & indexes.any(axis=(1, 2))
        amplitudes = np.sqrt(power_spectra(self._codebooks.restore(indexes[:, 0]))) * heard[:, None]
        phases = np.exp(2j * np.pi * self._random.random(amplitudes.shape))
        grains = np.fft.irfft(amplitudes * _TO_AMPLITUDE * phases) * _TAPER
        tails = np.concatenate([self._tail, grains[:, PAIR_SAMPLES:]])
        self._tail = tails[-1:].copy()
        grains[:, :_OVERLAP] += tails[:-1]
        pcm: Pcm = np.rint(grains[:, :PAIR_SAMPLES].ravel()).clip(-32768, 32767).astype(np.int16)
        return pcm
