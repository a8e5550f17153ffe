"""The spectral envelope of a linear predictor, sampled on the FFT grid."""

import numpy as np

from hearline.codecs.codec import LPC_ORDER
from hearline.compiled import Doubles, Floats, kernel
from hearline.transcode.spectrum import BINS, FFT_SIZE, MIN_RESPONSE

COSINES: Doubles = np.cos(2 * np.pi / FFT_SIZE * np.outer(np.arange(LPC_ORDER + 1), np.arange(BINS)))


@kernel
def apply_envelope(power: Floats, predictors: Floats, cosines: Doubles) -> None:
    """Multiplies each row of `power` by its predictor's |1/A|²."""
    response = np.empty(BINS)
    for row in range(len(power)):
        response[:] = 0.0
        # |A|² is the cosine series of the coefficients' autocorrelation.
        for lag in range(LPC_ORDER + 1):
            product = 0.0
            for i in range(LPC_ORDER + 1 - lag):
                product += float(predictors[row, i]) * float(predictors[row, i + lag])
            if lag:
                product *= 2
            for i in range(BINS):
                response[i] += product * cosines[lag, i]
        for i in range(BINS):
            power[row, i] /= max(response[i], MIN_RESPONSE)
