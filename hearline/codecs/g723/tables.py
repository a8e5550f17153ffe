"""The Recommendation's tables."""

import json
import math
from pathlib import Path

import numpy as np

_TABLES = json.loads(Path(__file__).with_name("tables.json").read_bytes())

LSF_UNIT = np.pi / 32768
LSF_MEAN = np.array(_TABLES["lsf_mean"]) * LSF_UNIT
# Three codebooks side by side, for three, three and four LSFs.
LSF_ROWS = np.hstack([_TABLES[f"lsf_{band}"] for band in ("low", "middle", "high")]).astype(np.int16)

PULSE_GAINS = 2.0 * np.array(_TABLES["pulse_gains"])
FEW_TAPS = len(_TABLES["pitch_taps_85"])
PITCH_TAPS = np.array(_TABLES["pitch_taps_85"] + _TABLES["pitch_taps_170"]) / 16384  # oldest sample first
SHARPENING_OFFSETS = np.array(_TABLES["sharpening_offsets"])
SHARPENING_GAINS = np.array(_TABLES["sharpening_gains"]) / 32768

CHOICES = np.array([[math.comb(places, pulses) for pulses in range(7)] for places in range(31)])
# Annex A quantises the noise's level in steps of 2, then 4, then 8.
NOISE_LEVELS = np.array([*range(0, 32, 2), *range(32, 96, 4), *range(96, 352, 8)], np.float64)
