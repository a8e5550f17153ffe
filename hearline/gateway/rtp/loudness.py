"""Whether a packet is louder than those before it. This only hastens a visit, and decides nothing else."""

from typing import Any

import numpy as np

from hearline.codecs.g729.energy import pulse_power
from hearline.compiled import Floats, Octets, flat_subroutine
from hearline.gateway.rtp.dtmf.tones import LAWS, LEVELS

MEASURED = (*LAWS, "g729")
METER = np.dtype(
    [
        ("codec", np.int32),  # an index in MEASURED, or -1
        ("usual", np.float32, 2),  # the power of the samples, and of their differences
        ("gains", np.float32, 4),
    ]
)
_G729 = MEASURED.index("g729")
_LOUDER, _IDLE_POWER = 2.0, 30.0
_FOLLOWING, _MOST_ABOVE = 0.05, 1.5


@flat_subroutine
def _rises(usual: Floats, which: int, power: float | np.float32) -> bool:
    """The usual power falls at once, and rises slowly."""
    before = usual[which]
    usual[which] = min(before + _FOLLOWING * (power - before), _MOST_ABOVE * power)
    return bool(power > _LOUDER * before + _IDLE_POWER)


@flat_subroutine
def is_louder(meter: Any, payload: Octets) -> bool:
    """By 3 dB. Always true of a codec that cannot be measured."""
    if meter.codec < 0:
        return True
    if meter.codec == _G729:
        return _rises(meter.usual, 0, pulse_power(payload, meter.gains))
    levels = LEVELS[meter.codec]
    # Hum hides a soft voice in the samples, but not in their differences.
    last, plain, steep = levels[payload[0]], np.float32(0), np.float32(0)
    for octet in payload:
        sample = levels[octet]
        plain, steep, last = plain + sample * sample, steep + (sample - last) * (sample - last), sample
    return _rises(meter.usual, 0, plain / len(payload)) | _rises(meter.usual, 1, steep / len(payload))
