"""Runs a converted word-piece CTC model: audio in, log probabilities out."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnxruntime
import scipy.fft
from numpy.typing import NDArray

from hearline.codecs.files.resampling import resampled
from hearline.recognizer.second_pass.ctc_settings import (
    GPU_NETWORK_FILE,
    NETWORK_FILE,
    CtcSettings,
)
from hearline.recognizer.second_pass.log_mel import LogMel
from hearline.recognizer.second_pass.onnx_session import CPU, open_session, run_session

_GPUS = ("CUDAExecutionProvider", "ROCMExecutionProvider", "DmlExecutionProvider")
_DITHER = 3e-3  # 50 dB down


class CtcModel:
    """Thread-safe. The weights are mapped from their file, so all processes share one copy."""

    def __init__(self, folder: Path, threads: int = 1) -> None:
        self._settings = settings = CtcSettings.read(folder)
        self.pieces: Sequence[str] = settings.pieces
        self.blank = len(settings.pieces)
        self.frame_seconds = settings.hop * settings.subsampling / settings.rate
        self._front_end = LogMel(settings)
        self._session = _open_session(folder, threads)
        self.provider: str = self._session.get_providers()[0]

    def log_probs(
        self, samples: NDArray[np.float32], rate: int, options: onnxruntime.RunOptions | None = None
    ) -> NDArray[np.float32]:
        """(frames, pieces + 1) for samples in -1..1. Under 20 ms of audio gives no frames.

        Raises InterruptedError once another thread has set `options.terminate`.
        """
        settings = self._settings
        samples = resampled(samples, rate, settings.rate)
        if len(samples) < 2 * settings.hop:
            return np.zeros((0, self.blank + 1), np.float32)
        features = self._front_end(
            _dithered(samples) if rate < settings.rate or _is_narrowband(samples) else samples
        )
        step = settings.subsampling
        frames = math.ceil(len(features) / step)
        if frames <= settings.most_frames:
            return self._run(features, options)
        # Attention's cost grows with the square of the length, so the rest goes in overlapping windows.
        context = settings.most_frames // 10
        kept = math.ceil(frames / math.ceil(frames / (settings.most_frames - 2 * context)))
        parts = []
        for start in range(0, frames, kept):
            first = max(start - context, 0)
            window = self._run(features[first * step : (start + kept + context) * step], options)
            parts.append(window[start - first :][:kept])
        return np.concatenate(parts)

    def _run(
        self, features: NDArray[np.float32], options: onnxruntime.RunOptions | None
    ) -> NDArray[np.float32]:
        return run_session(self._session, {"features": features}, options)[0]


def _is_narrowband(samples: NDArray[np.float32]) -> bool:
    """Much audio in a wideband codec has come from an ordinary line."""
    power = (
        np.abs(scipy.fft.rfft(samples * np.hanning(len(samples)), scipy.fft.next_fast_len(len(samples)))) ** 2
    )
    return bool(power[len(power) * 5 // 8 :].sum() < _DITHER**2 * power.sum())


def _dithered(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each band is normalised alone, which would make the resampler's residue as loud as speech."""
    noise = np.random.default_rng(0).standard_normal(len(samples), np.float32)
    return samples + noise * np.float32(_DITHER * samples.std())


def _open_session(folder: Path, threads: int) -> onnxruntime.InferenceSession:
    if gpus := [provider for provider in _GPUS if provider in onnxruntime.get_available_providers()]:
        session = open_session(folder / GPU_NETWORK_FILE, threads, [*gpus, CPU])
        # A GPU build offers its provider even on a machine with no GPU.
        if session.get_providers()[0] != CPU:
            return session
        del session
    return open_session(folder / NETWORK_FILE, threads)
