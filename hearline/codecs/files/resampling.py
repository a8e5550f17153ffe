"""Any sample rate to 8 kHz."""

import numpy as np
from numpy.typing import NDArray

from hearline.codecs.codec import SAMPLE_RATE
from hearline.compiled import Floats


def to_telephone_rate(samples: NDArray[np.floating], rate: int) -> Floats:
    """One channel at 8 kHz, on the scale that it came in."""
    from scipy.signal import resample_poly

    return np.asarray(resample_poly(samples, SAMPLE_RATE, rate), np.float32)
