"""From a client's 14 values back to the power spectrum that the PCM path would have seen.

The log spectrum is linear in the values. `python -m hearline.training.dsr` fits the weights.
"""

import functools
import json
from pathlib import Path

import numpy as np

from hearline.compiled import Doubles, Floats

WEIGHTS_FILE = Path(__file__).with_name("spectrum.json")
# Entries that never meet in speech can meet in a payload. The top is above a full-scale tone.
_LOG_POWER_RANGE = (-20.0, 32.0)


@functools.cache
def shipped_weights() -> Doubles:
    """[15, 129]: a row for each value, and the constant."""
    return np.array(json.loads(WEIGHTS_FILE.read_bytes()))


def power_spectra(features: Doubles, weights: Doubles | None = None) -> Floats:
    weights = shipped_weights() if weights is None else weights
    # Unlike a matrix product, this gives a frame the same result however many others come with it.
    levels = np.einsum("fv,vb->fb", features, weights[:-1]) + weights[-1]
    power: Floats = np.exp(levels.clip(*_LOG_POWER_RANGE)).astype(np.float32)
    return power
