"""A take as the frames that are compared: what the acoustic network makes of each 30 ms of its words.

The network knows English phones only, but a sound of any language lights up the same mixture of them each
time, and it has learned to disregard the line. Cepstra make about three times the errors.
"""

import hashlib
import logging
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from hearline.compiled import Floats, Mask
from hearline.recognizer.bundle import EnrollmentScoring
from hearline.recognizer.enrollment.boundaries import loud_frames, spoken_frames
from hearline.recognizer.enrollment.scoring import Scorer
from hearline.recognizer.enrollment.takes import AudioTake, Take
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.pronunciation import PHONES
from hearline.recognizer.topology import (
    LEFT_COLUMN,
    ONSET_COLUMN,
    RIGHT_COLUMN,
    SILENCE_STATE,
    STATES_PER_PHONE,
)
from hearline.transcode.mel import HOP, RATE

log = logging.getLogger(__name__)

WIDTH = ONSET_COLUMN
_RECIPE = 1
"""Raise it with any change to this file or to boundaries.py, so that stored frames are derived again."""
_LEAST_LOG_RATIO = -4.0
"""Below this, how unlikely a state is differs from take to take by chance."""
_HEADS = ((0, LEFT_COLUMN, 0.6), (LEFT_COLUMN, RIGHT_COLUMN, 0.2), (RIGHT_COLUMN, ONSET_COLUMN, 0.2))
"""The columns of each, and its share of the distance."""
_FEWEST_FRAMES = 3


@dataclass(frozen=True, eq=False)
class Speech:
    """The words of a take, without the pauses between them."""

    frames: Floats
    """Unit vectors, so that one less their product is a distance."""
    start: float
    end: float
    phones: str
    """The nearest English phones."""


class Analyser:
    """Thread-safe, and blocking. It asks nothing of the recognizer until it is used."""

    def __init__(self, recognizer: HybridRecognizer) -> None:
        self._recognizer = recognizer

    @cached_property
    def _stride(self) -> int:
        return self._recognizer.settings.timing.stride

    @cached_property
    def _priors(self) -> Floats:
        return np.array(self._recognizer.settings.log_priors, np.float32)

    @cached_property
    def scorer(self) -> Scorer:
        """What distances between this model's frames mean."""
        if (scoring := self._recognizer.settings.enrollment) is None:
            log.warning(
                "this model has no constants for voice enrollment, so the confidences of personal grammars "
                "are not calibrated for it; `python -m benchmarks.enrollment_fit` fits them"
            )
        return Scorer(scoring or EnrollmentScoring())

    @cached_property
    def fingerprint(self) -> str:
        """Differs for another network or front end, since it covers the frames that they give for a sweep."""
        sweep = np.sin(np.arange(RATE // 2) ** 2 * (np.pi / RATE)) * 3000
        cepstra = AudioTake(sweep.astype(np.int16)).cepstra(self._recognizer.analysis)
        frames = self._frames(cepstra, self._recognizer.network_outputs(cepstra))
        return f"{_RECIPE}-{hashlib.sha256(frames.tobytes()).hexdigest()[:16]}"

    def speech(self, take: Take) -> Speech | None:
        """None if it has no words."""
        cepstra = take.cepstra(self._recognizer.analysis)
        if len(cepstra) < _FEWEST_FRAMES * self._stride:
            return None
        outputs = self._recognizer.network_outputs(cepstra)
        spoken = np.flatnonzero(self._spoken(cepstra, outputs))
        if len(spoken) < _FEWEST_FRAMES:
            return None
        seconds = self._stride * HOP / RATE
        nearest = outputs[spoken, :LEFT_COLUMN].argmax(axis=1) // STATES_PER_PHONE
        phones = " ".join(PHONES[phone].lower() for phone, _ in groupby(nearest) if phone < len(PHONES))
        frames = self._frames(cepstra, outputs)[spoken]
        return Speech(frames, int(spoken[0]) * seconds, int(spoken[-1] + 1) * seconds, phones)

    def template(self, take: Take) -> Floats:
        """For a take that is enrolled already, and must stay so even if this model hears no words in it."""
        if speech := self.speech(take):
            return speech.frames
        cepstra = take.cepstra(self._recognizer.analysis)
        frames = self._frames(cepstra, self._recognizer.network_outputs(cepstra))
        loud = loud_frames(cepstra, self._recognizer.analysis)[:: self._stride]
        return frames[loud] if loud.any() else frames

    def _spoken(self, cepstra: Floats, outputs: Floats) -> Mask:
        loud = loud_frames(cepstra, self._recognizer.analysis)[:: self._stride]
        return spoken_frames(loud, 1 - np.exp(outputs[:, SILENCE_STATE]))

    def _frames(self, cepstra: Floats, outputs: Floats) -> Floats:
        """Averaged over each way that the network's frames can fall: in a short word, that chance tells."""
        total, padded = self._directions(outputs), np.pad(cepstra, ((0, self._stride), (0, 0)), "edge")
        for shift in range(1, self._stride):
            total += self._directions(self._recognizer.network_outputs(padded[shift : shift + len(cepstra)]))
        # The store keeps half precision, and a phrase must match alike before and after it is stored.
        return _unit(total).astype(np.float16).astype(np.float32)

    def _directions(self, outputs: Floats) -> Floats:
        ratios: Floats = np.maximum(outputs[:, :WIDTH] - self._priors, _LEAST_LOG_RATIO)
        for start, end, share in _HEADS:
            head = ratios[:, start:end]
            head[:] = _unit(head - head.mean(axis=1, keepdims=True)) * share**0.5
        return ratios


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-6), np.float32)
