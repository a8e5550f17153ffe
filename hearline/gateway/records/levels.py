"""How loud the caller, the line and any other voice were. Levels are in dBFS, and times in seconds."""

from dataclasses import dataclass

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Pcm
from hearline.recognizer.results import Loudness

SILENCE = -84.0
"""No real line is so quiet. The audio is missing, or muted."""
_FRAME = 240
_CALLER_RANGE = 10.0
"""The caller is the loudest voice, and most of their syllables come so near their loudest."""
_WORD_FRAMES = 12
"""From a syllable of the caller's to the far end of a soft word beside it."""
_ABOVE_NOISE = 10.0


@dataclass(frozen=True, slots=True)
class Levels:
    loudest: float
    """Of any sound that was held for three frames."""
    noise: float
    speech: float | None = None
    speech_seconds: float = 0.0
    """Of anyone's."""
    other_seconds: float = 0.0
    """Of speech that is fainter than the caller's, and apart from it."""
    opens_in_speech: bool = False
    closes_in_speech: bool = False
    """Anyone's, within the last half second or so."""


def measure(loudness: Loudness) -> Levels | None:
    levels, is_speech = loudness.levels, loudness.is_speech
    if len(levels) < 3:
        return None
    held = np.minimum(np.minimum(levels[:-2], levels[1:-1]), levels[2:])
    pauses = np.sort(levels[~is_speech])
    # The gaps of a sender that stops in silence say nothing of the line, unless they are most of it.
    if len(sounding := pauses[pauses > SILENCE]) >= max(len(pauses) // 5, _WORD_FRAMES):
        pauses = sounding
    noise = max(float(pauses[len(pauses) // 3] if len(pauses) else levels.min()), SILENCE)
    loudest, spoken = max(float(held.max()), SILENCE), held[is_speech[1:-1]]
    if not len(spoken):
        return Levels(loudest, noise)
    speech = max(float(spoken.max()), SILENCE)
    is_caller = is_speech & (levels > speech - _CALLER_RANGE)
    near = np.convolve(is_caller, np.ones(2 * _WORD_FRAMES + 1))[_WORD_FRAMES:-_WORD_FRAMES]
    frames = np.count_nonzero(is_speech), np.count_nonzero(is_speech & (near == 0))
    own, other = (int(count) * loudness.frame_seconds for count in frames)
    return Levels(loudest, noise, speech, own, other, bool(is_caller[:2].any()), bool(is_speech[-16:].any()))


def loudness_of(pcm: Pcm, has_speech: bool) -> Loudness:
    """For a recording that was heard whole. What stands out from the line is taken for speech."""
    frames = pcm[: len(pcm) // _FRAME * _FRAME].reshape(-1, _FRAME).astype(np.float32) / 32768
    levels = (10 * np.log10(frames.var(axis=1) + 1e-10)).astype(np.float32)
    least = min(np.quantile(levels, 0.2) + _ABOVE_NOISE, levels.max() - 3) if len(levels) else 0
    return Loudness(levels, (levels > least) & has_speech, _FRAME / SAMPLE_RATE)
