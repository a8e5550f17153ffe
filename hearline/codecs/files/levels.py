"""From floating-point samples to 16 bits, at a level that suits the recognizer."""

import numpy as np

from hearline.compiled import Floats, Pcm

_FULL_SCALE = 32768
_NORMAL_PEAK = 10_000  # -10 dBFS
_QUIET_PEAK = 200  # -44 dBFS: fainter than a caller on any line. All others are heard as a call would be.
_LEAST_PEAK = 3  # below this there is only dither
_OVERDRIVEN_PEAK = 2 * _FULL_SCALE  # floats can pass full scale; a little is just clipped

_FRAME = 160
_SHORTEST_SOUND = 3  # frames; less is a click
_LEAST_CONTRAST = 2.5  # 8 dB
_FEWEST_LEVELS = 12  # an idle line flickers among the few codes around zero


def to_pcm(samples: Floats, keep_offset: bool) -> Pcm:
    """`samples` has full scale at 1, and is used up. At a normal level, `keep_offset` keeps it exact."""
    if not len(samples):
        return np.zeros(0, np.int16)
    samples *= _FULL_SCALE
    offset = float(samples.mean(dtype=np.float64))
    peak = max(float(samples.max()) - offset, offset - float(samples.min()))
    if peak > _OVERDRIVEN_PEAK or (_LEAST_PEAK <= peak < _QUIET_PEAK and _stands_out(samples)):
        samples -= offset
        samples *= _NORMAL_PEAK / peak
    elif not keep_offset or abs(offset) >= _FULL_SCALE:
        samples -= offset
    return np.clip(np.rint(samples, out=samples), -_FULL_SCALE, _FULL_SCALE - 1, out=samples).astype(np.int16)


def _stands_out(samples: Floats) -> bool:
    """Whether something rises above the background, as speech does and steady noise or hum does not."""
    slopes = np.diff(samples)  # Rumble swells and fades by itself, but its slope is steady.
    levels = slopes[: len(slopes) // _FRAME * _FRAME].reshape(-1, _FRAME).std(axis=1)
    levels = np.sort(levels[levels > 1e-4 * levels.max(initial=0)])  # digital silence is no background
    if len(levels) < _SHORTEST_SOUND or len(np.unique(samples)) < _FEWEST_LEVELS:
        return False
    background = levels[min(max(len(levels) // 10, _SHORTEST_SOUND), len(levels) - 1)]
    return bool(levels[-_SHORTEST_SOUND] > _LEAST_CONTRAST * background)
