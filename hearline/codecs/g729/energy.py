"""How loud G.729 frames are, from their gain indices alone (3.9.1)."""

import math

import numpy as np

from hearline.codecs.framed import bits
from hearline.codecs.g729.tables import GAIN_PREDICTOR, GAINS_A, GAINS_B
from hearline.compiled import Floats, Octets, flat_subroutine

_FRAME_BYTES = 10
_GAINS_AT = (44, 73)
_CORRECTIONS = 2 * np.log(GAINS_A[:, 1:] + GAINS_B[:, 1]).ravel()
_MEAN_POWER = 1000.0


@flat_subroutine
def pulse_power(payload: Octets, earlier: Floats) -> float:
    """The mean square of the fixed codebook's part. `earlier` keeps the last four corrections."""
    frames, total = len(payload) // _FRAME_BYTES, 0.0
    for frame in range(frames):
        for at in _GAINS_AT:
            log_power = correction = _CORRECTIONS[bits(payload, 8 * _FRAME_BYTES * frame + at, 7)]
            for age in range(len(GAIN_PREDICTOR)):
                log_power += GAIN_PREDICTOR[age] * earlier[age]
                earlier[age], correction = correction, earlier[age]
            total += math.exp(log_power)
    return _MEAN_POWER * total / max(2 * frames, 1)
