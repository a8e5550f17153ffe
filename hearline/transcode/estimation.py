"""The likeliest cepstra in a gap, if each coefficient is a Gaussian process with the statistics of speech.

The statistics are a variogram: half the mean square of a coefficient's change over each number of frames.
It holds no mean, so the estimate (ordinary kriging) follows the caller's level and handset.
`python -m hearline.training.speech_statistics` fits it.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from hearline.compiled import Doubles, Floats
from hearline.errors import HearlineError

STATISTICS_FILE = Path(__file__).with_name("speech_statistics.json")
STATISTICS_VERSION = 1
LAGS = 32


@cache
def _variogram() -> Doubles:
    """[coefficients, LAGS]"""
    stored = json.loads(STATISTICS_FILE.read_bytes())
    if stored["version"] != STATISTICS_VERSION:
        raise HearlineError(f"{STATISTICS_FILE} has version {stored['version']}, not {STATISTICS_VERSION}")
    return np.array(stored["variogram"])


@cache
def _weights(coefficients: int, before: int, gap: int, after: int) -> Doubles:
    """[coefficients, known frames, gap]. Coefficients past those that were fitted are like the last."""
    variogram = _variogram().take(np.arange(coefficients), axis=0, mode="clip")
    known, wanted = np.r_[:before, before + gap : before + gap + after], before + np.arange(gap)
    # The border of ones makes the weights sum to 1.
    system = np.ones((coefficients, len(known) + 1, len(known) + 1))
    system[:, :-1, :-1], system[:, -1, -1] = variogram[:, np.abs(known[:, None] - known)], 0
    targets = np.ones((coefficients, len(known) + 1, gap))
    targets[:, :-1] = variogram[:, np.abs(known[:, None] - wanted)]
    return np.asarray(np.linalg.solve(system, targets)[:, :-1], np.float64)


def estimate(before: Floats, gap: int, after: Floats) -> Doubles:
    weights = _weights(before.shape[1], len(before), gap, len(after))
    return np.asarray(np.einsum("kc,ckg->gc", np.concatenate([before, after]), weights))
