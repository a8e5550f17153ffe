"""The Recommendation's tables. Spectral ones stay integers; Qn means scaled by 2 to the n."""

import json
from pathlib import Path

import numpy as np

from hearline.compiled import Longs

_TABLES = json.loads(Path(__file__).with_name("tables.json").read_bytes())


def _table(name: str) -> Longs:
    return np.array(_TABLES[name], np.int64)


LSF_FIRST_STAGE = _table("lsf_first_stage")  # Q13 radians
LSF_SECOND_STAGE = _table("lsf_second_stage")  # Q13; the low and high five columns are two codebooks
LSF_PREDICTORS = _table("lsf_predictors")  # Q15 [predictor, age, i]; two for speech, then two for SID frames
LSF_WEIGHTS = _table("lsf_weights")  # Q15: one less the sum of a predictor over its ages
LSF_INVERSE_WEIGHTS = _table("lsf_inverse_weights")  # Q12
INITIAL_LSF = _table("initial_lsf")  # Q13
INITIAL_LSP = _table("initial_lsp")  # Q15
INITIAL_NOISE_LSP = _table("initial_noise_lsp")  # Q15
COSINE = _table("cosine")  # Q15, in 64 steps from 0 to pi
COSINE_SLOPE = _table("cosine_slope")  # Q19 for each step
SID_FIRST_STAGE = _table("sid_first_stage")  # rows of LSF_FIRST_STAGE
SID_SECOND_STAGE = _table("sid_second_stage")  # rows of LSF_SECOND_STAGE, for the low half and the high half

SID_GAINS = _table("sid_gains") / 8
GAIN_PREDICTOR = _table("gain_predictor") / 8192
# By received index: the pitch gain, and the correction to the predicted gain of the pulses.
GAINS_A = _table("gains_a") / np.array([16384, 8192])
GAINS_B = _table("gains_b") / np.array([16384, 8192])

# With the decoder's final doubling (4.2.5).
HIGH_PASS_NUMERATOR = 2 * _table("high_pass_numerator") / 8192
HIGH_PASS_DENOMINATOR = _table("high_pass_denominator") / 8192

# Equation 40 as one filter of 20 taps for each third of a sample, oldest sample first.
_B30 = _table("pitch_interpolation") / 32768
PITCH_FILTERS = np.array([[*_B30[third::3][9::-1], *_B30[3 - third :: 3][:10]] for third in range(3)])
