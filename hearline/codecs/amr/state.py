"""All that an AMR stream remembers. Levels are half those of the PCM, as in the standard."""

import numpy as np

from hearline.codecs.amr.tables import LSF_MEAN, LSF_UNIT, SLOTS, SPECTRUM
from hearline.codecs.celp import HISTORY
from hearline.codecs.codec import LPC_ORDER

FRAME = 160
SUBFRAME = 40
_RESPONSE = 22  # samples of the post-filter's response that give its tilt
QUIETEST_ERROR_DB = -14.0

_STATE = np.dtype(
    [
        ("mode", np.int64),
        ("fields", np.int64, (SPECTRUM + 1) * SLOTS),
        ("speaking", np.bool_),
        ("received", np.bool_),
        ("missed", np.int64),  # frames since the last of speech, or in a pause since the last SID frame
        # Spectrum
        ("residual", np.float64, LPC_ORDER),
        ("lsf", np.float64, (2, LPC_ORDER)),  # at the frame's middle and its end
        ("lsp", np.float64, (3, LPC_ORDER)),  # at its start, middle and end
        ("mean_lsf", np.float64, LPC_ORDER),
        ("halves", np.float64, (2, LPC_ORDER + 1)),
        ("lpc", np.float64, LPC_ORDER + 1),
        # Excitation
        ("excitation", np.float64, HISTORY + FRAME),
        ("pitch_part", np.float64, SUBFRAME),
        ("pulses", np.float64, SUBFRAME),
        ("places", np.int64, 10),
        ("lag", np.int64),
        ("last_lag", np.int64),
        ("sharpening", np.float64),
        ("gains", np.float64, (4, 2)),  # for each subframe, as in tables.JOINT_GAINS
        ("pulse_gain", np.float64),
        ("gain_errors", np.float64, 4),
        # Comfort noise
        ("recent_energy", np.float64),  # the logarithm of the excitation's power, averaged
        ("since_analysis", np.int64),  # frames since the encoder last measured the noise
        ("hangover", np.int64),
        ("noise_lsf", np.float64, LPC_ORDER),
        ("noise_rms", np.float64),
        ("seed", np.int64),
        # Synthesis
        ("pitch_gains", np.float64, 4),  # newest first
        ("last_pulse_gain", np.float64),
        ("onset", np.int64),
        ("dispersion", np.int64),
        ("source", np.float64, SUBFRAME),
        ("speech", np.float64, LPC_ORDER + SUBFRAME),
        ("filtered", np.float64, LPC_ORDER + SUBFRAME),
        ("response", np.float64, LPC_ORDER + _RESPONSE),
        ("weighted", np.float64, (2, _RESPONSE)),
        ("tilt_memory", np.float64),
        ("level", np.float64),
        ("high_pass", np.float64, 2),
    ],
    align=True,
)

INITIAL_STATE = np.zeros(1, _STATE)
INITIAL_STATE["since_analysis"] = 1000
INITIAL_STATE["lsf"] = INITIAL_STATE["mean_lsf"] = INITIAL_STATE["noise_lsf"] = LSF_MEAN * LSF_UNIT
INITIAL_STATE["lsp"] = np.cos(LSF_MEAN * LSF_UNIT)
INITIAL_STATE["lag"] = SUBFRAME
INITIAL_STATE["gain_errors"] = QUIETEST_ERROR_DB
INITIAL_STATE["level"] = 1.0
