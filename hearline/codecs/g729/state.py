"""Everything that a G.729 decoder remembers, and its work space, as one record."""

import numpy as np

from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.g729 import tables
from hearline.compiled import subroutine

FRAME = 80
SUBFRAME = 40
SHORTEST_LAG, LONGEST_LAG = 20, 143
HISTORY = LONGEST_LAG + 11  # of the excitation: the interpolation filter reaches past the lag
LEAST_SHARPENING, MOST_SHARPENING = 3277 / 16384, 13017 / 16384
LEAST_GAIN_ERROR = -14.0  # dB
NOISE_SEED = 11111
UNIT_LEVEL = 4096  # of the post-filter's gain control

_STATE = np.dtype(
    [
        ("received", np.bool_),  # this frame is speech that arrived
        ("speaking", np.bool_),  # this frame is speech, arrived or not
        # The spectrum
        ("codeword", np.int64, LPC_ORDER),
        ("past_codewords", np.int64, (4, LPC_ORDER)),
        ("lsf", np.int64, LPC_ORDER),  # of the last speech frame
        ("predictor", np.int64),
        ("lsp", np.int64, LPC_ORDER),
        ("last_lsp", np.int64, LPC_ORDER),
        ("polynomials", np.float64, (2, 6)),
        ("lpc", np.float64, LPC_ORDER + 1),
        # The excitation
        ("excitation", np.float64, HISTORY + FRAME),
        ("pulses", np.float64, SUBFRAME),
        ("lag", np.int64),  # of the current subframe, in whole samples
        ("spare_lag", np.int64),  # stands in for one that is lost
        ("pitch_gain", np.float64),
        ("pulse_gain", np.float64),
        ("sharpening", np.float64),
        ("gain_errors", np.float64, 4),
        ("erasure_seed", np.int64),
        ("erased", np.int64),  # frames in the gap so far; counted on the way to parameters only
        ("error_before_gap", np.float64),
        # Comfort noise
        ("noise_lsf", np.int64, LPC_ORDER),
        ("noise_lsp", np.int64, LPC_ORDER),
        ("noise_seed", np.int64),
        ("noise_gain", np.float64),
        ("sid_gain", np.float64),
        ("frames_without_sid", np.int64),  # in a pause that has had none; otherwise 0
        ("speech_energy", np.float64),
        ("gaussian", np.float64, SUBFRAME),
        # Synthesis and post-processing. Signals begin with their filter's memory.
        ("speech", np.float64, LPC_ORDER + SUBFRAME),
        ("residual", np.float64, LONGEST_LAG + SUBFRAME),
        ("shaped", np.float64, SUBFRAME),
        ("filtered", np.float64, LPC_ORDER + SUBFRAME),
        ("numerator", np.float64, LPC_ORDER + 1),
        ("denominator", np.float64, LPC_ORDER + 1),
        ("response", np.float64, 22),
        ("tilt_memory", np.float64),
        ("level", np.int64),
        ("high_pass", np.float64, 2),
    ],
    align=True,
)

INITIAL_STATE = np.zeros(1, _STATE)
for _field, _value in {
    "past_codewords": tables.INITIAL_LSF,
    "lsf": tables.INITIAL_LSF,
    "lsp": tables.INITIAL_LSP,
    "spare_lag": 60,
    "sharpening": LEAST_SHARPENING,  # Table 9 says the greatest, but the vectors start from the least
    "gain_errors": LEAST_GAIN_ERROR,
    "erasure_seed": 21845,
    "speaking": True,
    "noise_lsp": tables.INITIAL_NOISE_LSP,
    "noise_seed": NOISE_SEED,
    "level": UNIT_LEVEL,
}.items():
    INITIAL_STATE[_field] = _value


@subroutine
def to_sample(value: float) -> float:
    """Round and limit to 16 bits, as the encoder does in the copy of the decoder that it tracks."""
    return min(max(np.floor(value + 0.5), -32768.0), 32767.0)


@subroutine
def next_random(seed: int) -> int:
    """Equation 96, as an unsigned 16-bit number."""
    return (seed * 31821 + 13849) & 0xFFFF
