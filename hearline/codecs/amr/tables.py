"""AMR's tables, arranged by mode. Sections are those of 3GPP TS 26.090. Qn means scaled by 2 to the n."""

import json
from pathlib import Path

import numpy as np

from hearline.compiled import Doubles, Longs

# The frame types of TS 26.101, named for their kbit/s. The first eight are the modes.
MR475, MR515, MR59, MR67, MR74, MR795, MR102, MR122, SID = range(9)
EFR_SID, NO_DATA = 9, 15

_TABLES = json.loads(Path(__file__).with_name("tables.json").read_bytes())
FRAME_BITS = tuple(len(order) for order in _TABLES["bit_order"])  # a SID frame has four more
ORDER_122: Longs = np.array(_TABLES["bit_order"][MR122])  # each sent bit's place among the fields
EFR_SID_BITS: Longs = np.array(_TABLES["efr_sid_bits"])

# A frame's fields are spread over slots that are the same in every mode: a row for each subframe, and one
# for the spectrum.
LAG, GAIN, CORRECTION, PULSES = range(4)
SPECTRUM = 4
SLOTS = PULSES + 10


def _slots(mode: int) -> list[int]:
    """Of each field, in the order of Tables 9a to 9h."""
    slots = [SPECTRUM * SLOTS + index for index in range(5 if mode in (MR122, SID) else 3)]
    pulses = [PULSES + index for index in range({MR102: 7, MR122: 10}.get(mode, 2))]
    for subframe in range(0 if mode == SID else 4):
        if mode == MR122:
            fields = [LAG, GAIN, *pulses, CORRECTION]
        elif mode == MR795:
            fields = [LAG, *pulses, GAIN, CORRECTION]
        else:
            fields = [LAG, *pulses] if mode == MR475 and subframe % 2 else [LAG, *pulses, GAIN]
        slots += [subframe * SLOTS + field for field in fields]
    return slots


def _destinations() -> Longs:
    """[frame type, bit as sent]: the slot that the bit belongs to, and its value there."""
    table = np.zeros((SID + 1, max(FRAME_BITS), 2), np.int64)
    for mode, (widths, order) in enumerate(zip(_TABLES["field_widths"], _TABLES["bit_order"], strict=True)):
        bits = [
            (slot, 1 << n)
            for slot, width in zip(_slots(mode), widths, strict=True)
            for n in range(width)[::-1]
        ]
        table[mode, : len(order)] = np.array(bits)[order]
    return table


def _scaled(name: str, scale: float) -> Doubles:
    return np.array(_TABLES[name], np.float64) / scale


DESTINATIONS = _destinations().astype(np.int16)

# Spectrum (5.2.5). The codebooks stay in units of pi / 16384.
LSF_UNIT = np.pi / 16384
LSF_MEAN, LSF_MEAN_122 = _scaled("lsf_mean", 1), _scaled("lsf_mean_122", 1)
LSF_PREDICTION, LSF_PREDICTION_122 = _scaled("lsf_prediction", 32768), 0.65
SID_REFERENCES = _scaled("sid_lsf_references", 1)
_BOOKS = {
    "low": _TABLES["lsf_low"],
    "low_795": _TABLES["lsf_low_795"],
    "middle": _TABLES["lsf_middle"],
    "middle_515": _TABLES["lsf_middle"][::2],
    "high": _TABLES["lsf_high"],
    "high_515": _TABLES["lsf_high_515"],
    **{str(part): _TABLES[f"lsf_122_{part}"] for part in range(1, 6)},
    "3": [[sign * value for value in row] for row in _TABLES["lsf_122_3"] for sign in (1, -1)],
}
LSF_ROWS = np.array([[*row, 0][:4] for book in _BOOKS.values() for row in book], np.int16)
_FIRST_ROWS = dict(zip(_BOOKS, np.cumsum([0, *map(len, _BOOKS.values())]), strict=False))
LSF_BOOKS_122 = np.array([_FIRST_ROWS[part] for part in "12345"])
_SPLITS = {
    MR475: ("low", "middle_515", "high_515"),
    MR515: ("low", "middle_515", "high_515"),
    MR795: ("low_795", "middle", "high"),
}
LSF_BOOKS = np.array(
    [[_FIRST_ROWS[book] for book in _SPLITS.get(mode, ("low", "middle", "high"))] for mode in range(SID + 1)]
)
COSINES = np.cos(np.linspace(0, np.pi, 65))  # the encoder interpolates in this, and the error is audible

# Pitch (5.6), in sixths of a sample. A relative lag counts from the start of its search range.
_INDEX = np.arange(512)
ABSOLUTE_LAGS = np.where(_INDEX < 197, 2 * (_INDEX + 58), 6 * (_INDEX - 112))[:256]
ABSOLUTE_LAGS_122 = np.where(_INDEX < 463, _INDEX + 105, 6 * (_INDEX - 368))
_FOUR_BITS = np.resize([0, 6, 12, 18, *range(20, 36, 2), 36, 42, 48, 54], 64)
RELATIVE_LAGS = np.array([*[_FOUR_BITS] * 4, *[2 * _INDEX[:64] - 4] * 3, _INDEX[:64] - 3])
_B60 = _scaled("pitch_interpolation", 32768)
PITCH_FILTERS = np.array([[*_B60[sixth::6][9::-1], *_B60[6 - sixth :: 6][:10]] for sixth in range(6)])

# Pulses (5.7), in the modes that have two to four. For each pulse: where its three bits of position lie in
# the index, where its choice of track lies, and the track for each value of the two bits there.
_TRACKS_515 = (((0, 1), (2, 3)), ((0, 2), (3, 4)), ((0, 1), (2, 4)), ((0, 1), (3, 4)))
_NO_PULSE = (-1, 0, 0, 0, 0, 0)
_TWO_PULSES = [
    [(0, 6, *first * 2), (3, 6, *second * 2), _NO_PULSE, _NO_PULSE] for first, second in _TRACKS_515
]
_FOUR_PULSES = [(0, 0, 0, 0, 0, 0), (3, 0, 1, 1, 1, 1), (6, 0, 2, 2, 2, 2), (10, 9, 3, 4, 3, 4)]
PULSE_RULES = np.array(
    [
        _TWO_PULSES,
        _TWO_PULSES,
        4 * [[(1, 0, 1, 3, 1, 3), (6, 4, 0, 1, 2, 4), _NO_PULSE, _NO_PULSE]],
        4 * [[(0, 0, 0, 0, 0, 0), (4, 3, 1, 3, 1, 3), (8, 7, 2, 4, 2, 4), _NO_PULSE]],
        4 * [_FOUR_PULSES],
        4 * [_FOUR_PULSES],
    ]
)
FROM_GRAY = np.array([0, 1, 3, 2, 5, 6, 4, 7])


def _places_102() -> tuple[Longs, Longs]:
    """At 10.2 kbit/s, three places of ten share 10 bits and two share 7. Each keeps its lowest bit apart."""
    triple, pair = np.arange(1024), np.arange(128)
    fives = np.minimum(triple >> 3, 124)
    triples = [2 * (fives // 5**n % 5) + (triple >> n & 1) for n in range(3)]
    second, first = np.divmod(((pair >> 2) * 25 + 12) >> 5, 5)
    pairs = [2 * np.where(second % 2, 4 - first, first) + (pair & 1), 2 * second + (pair >> 1 & 1)]
    return np.column_stack(triples), np.column_stack(pairs)


TRIPLES_102, PAIRS_102 = (places.astype(np.int8) for places in _places_102())

# Gains (5.8): of the pitch, and the correction to the predicted gain of the pulses.
PITCH_GAINS, CORRECTIONS = _scaled("pitch_gains", 16384), _scaled("gain_corrections", 2048)
JOINT_GAINS = np.concatenate(
    [_TABLES["gains_low"], _TABLES["gains_high"], np.reshape(_TABLES["gains_475"], (-1, 2))]
) / [16384, 4096]
FIRST_JOINT_GAIN = np.array([192, 0, 0, 64, 64, 0, 64])
MEAN_ENERGIES_DB = np.array([33, 33, 33, 28.75, 30, 36, 33, 36])
GAIN_PREDICTORS = np.array([*[[0.68, 0.58, 0.34, 0.19]] * 7, np.array([44, 37, 22, 12]) / 64])

# Post-processing (6.1 and 6.2). The strong and the medium dispersion; then those for 7.95 kbit/s.
DISPERSIONS = np.array([_scaled("dispersion", 32768), _scaled("dispersion_795", 32768)])
HIGH_PASS_NUMERATOR = 2 * np.array([7699, -15398, 7699]) / 8192  # with the decoder's final doubling
HIGH_PASS_DENOMINATOR = np.array([8192, -15836, 7667]) / 8192
