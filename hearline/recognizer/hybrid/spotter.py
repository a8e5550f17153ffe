"""Finds where a graph's sentences are said among other speech. Keywords and hotwords share it."""

import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hearline.compiled import Floats
from hearline.recognizer.bundle import ModelSettings, Spotting
from hearline.recognizer.hybrid.mixtures import state_columns, with_mixtures
from hearline.recognizer.hybrid.search_graph import SearchGraph
from hearline.recognizer.hybrid.spot_passing import DETECTION, SWEEP, TRAIL, advance
from hearline.recognizer.topology import (
    GARBAGE_COLUMN,
    LEFT_COLUMN,
    RIGHT_COLUMN,
    SCORE_COUNT,
    SILENCE,
    SILENCE_STATE,
    STATES_PER_PHONE,
)

LONGEST_FRAMES = 1000
MOST_TOKENS = 1 << 15

# In phone bonuses, so that they follow the sharpness of the model.
_DEEPEST_FALL = 7.0
LEAST_DETECTION = -2.0
_FRAME_ALLOWANCE = 0.15
_PHONE_IN_SILENCE = 0.7
PAUSE_PRICE = 0.08
_GROWING_MARGIN = 2.0

EDGE_FRAMES = 8
"""Listened to on each side of a detection, for a pause."""
_SETTLING_FRAMES = 12
"""A detection stands once nothing better has ended for so long."""
_SHARED_FRAMES = 2
"""By which a word may overlap its own repetition."""
_STEADYING_FRAMES = 4
_DETECTION_ROOM = 4096


class _Path(NamedTuple):
    start: int
    phones: int
    frames: int
    score: float
    fall: float
    end: int
    key: int


@dataclass(frozen=True, slots=True)
class Detection:
    """Times are in network frames."""

    key: int
    start: int
    end: int
    phones: int
    score: float
    evidence: tuple[float, ...]
    """What the weights of `Spotting` multiply, in their order."""

    @property
    def alone(self) -> float:
        """0 to 1: how clear the pauses on both sides are."""
        return self.evidence[-1]

    def log_odds(self, spotting: Spotting) -> float:
        return float(weigh(spotting, self.evidence))


def evidence_of(fit: Any, phones: Any, frames: Any, fall: Any, alone: Any) -> tuple[Any, ...]:
    """Of one detection, or of arrays of them."""
    return 1.0, fit, phones, fit / (frames + _STEADYING_FRAMES), fall, np.log(frames), alone


def weigh(spotting: Spotting, evidence: tuple[Any, ...]) -> Any:
    _, *weights = vars(spotting).values()
    return sum(weight * each for weight, each in zip(weights, evidence, strict=True))


class _Scratch(threading.local):
    """Room for the frame being worked, shared by all the spotters that one thread steps."""

    def __init__(self) -> None:
        self.heads = np.zeros(0, np.int32)
        self.tokens, self.fresh = np.empty(MOST_TOKENS, TRAIL), np.empty(MOST_TOKENS, TRAIL)
        self.detections = np.empty(_DETECTION_ROOM, DETECTION)


_scratch = _Scratch()


def quietness(silence: Floats) -> Floats:
    """From the silence state's scores: 1 where it is the best state, and near 0 in clear speech."""
    quiet: Floats = np.exp(silence / 2)
    return quiet


def allowance_of(silence: Floats, phone_bonus: float) -> Floats:
    """What is added to each frame of a phone."""
    return np.asarray(phone_bonus * (_FRAME_ALLOWANCE - _PHONE_IN_SILENCE * quietness(silence)), np.float32)


class Spotter:
    """Its detections are the same however the rows are cut up.

    With `keywords` the graph is a list built with no word penalty, and a detection's key is its word.
    Otherwise all sentences compete under the key 0.
    """

    def __init__(self, graph: SearchGraph, settings: ModelSettings, *, keywords: bool) -> None:
        self._graph, self._bonus = graph, settings.spotting.phone_bonus
        self._sweeps = np.zeros(1, SWEEP)
        sweep = self._sweep = self._sweeps[0]
        sweep["phone_bonus"], sweep["skip_penalty"] = self._bonus, settings.topology.skip_penalty
        sweep["word_bonus"] = 0 if keywords else settings.topology.word_penalty
        sweep["deepest"] = sweep["depth"] = _DEEPEST_FALL * self._bonus
        sweep["least_detection"], sweep["longest"] = LEAST_DETECTION * self._bonus, LONGEST_FRAMES
        self._latest = np.empty(len(graph.words) if keywords else 1, np.int32)
        self._tokens = np.zeros(0, np.uint8)
        self._rows = np.zeros((0, SCORE_COUNT), np.float32)
        self._unsettled: dict[int, list[_Path]] = {}
        self._last_settled: dict[int, _Path] = {}
        self.frames = 0

    def advance(self, scores: Floats) -> list[Detection]:
        """The detections that these frames settle."""
        self._forget()
        rows = scores.copy()
        # A word at the edge of a sentence has been built to expect silence beside it.
        rows[:, LEFT_COLUMN + SILENCE] = rows[:, RIGHT_COLUMN + SILENCE] = 0
        self._rows = np.concatenate([self._rows, rows])
        self.frames += len(rows)
        rows = with_mixtures(rows, self._graph.mixed)
        allowance = allowance_of(rows[:, SILENCE_STATE], self._bonus)[:, None]
        rows[:, :SILENCE_STATE] += allowance
        for subtag in self._graph.mixed:
            rows[:, state_columns(subtag)] += allowance
        rows[:, SILENCE_STATE] -= self._bonus * PAUSE_PRICE
        rows[:, GARBAGE_COLUMN] = -self._bonus * PAUSE_PRICE
        settled = []
        for path in self._search(rows):
            settled += self._settle(path.key, path.end - 1)
            self._consider(path)
        return settled + [
            detection for key in list(self._unsettled) for detection in self._settle(key, self.frames)
        ]

    def unsettled(self) -> list[Detection]:
        """What stands if the audio ends here."""
        return [self._detection(path) for paths in self._unsettled.values() for path in paths]

    def may_grow(self, detection: Detection) -> bool:
        """Whether a longer sentence, which takes in this detection, is being said."""
        tokens = self._tokens.view(TRAIL)
        longer = (tokens["start"] < detection.end) & (tokens["phones"] > detection.phones)
        return bool((tokens["score"][longer] > detection.score - _GROWING_MARGIN * self._bonus).any())

    def is_midway(self) -> bool:
        """Whether the start of some sentence has been said, and more of it may come."""
        tokens, graph = self._tokens.view(TRAIL), self._graph
        sure = tokens["state"][tokens["score"] > _GROWING_MARGIN * self._bonus]
        boundaries = graph.nodes["boundary"][sure // STATES_PER_PHONE]
        return bool(graph.goes_on[boundaries[boundaries >= 0]].any())

    def rows(self, start: int, end: int) -> Floats:
        """The scores of the frames around a detection that has just been given."""
        first = self.frames - len(self._rows)
        return self._rows[max(start - first, 0) : max(end - first, 0)]

    def _search(self, rows: Floats) -> list[_Path]:
        graph, scratch = self._graph, _scratch
        paths: list[_Path] = []
        if len(scratch.heads) < len(graph.nodes) * STATES_PER_PHONE:
            scratch.heads = np.full(len(graph.nodes) * STATES_PER_PHONE, -1, np.int32)
        # numpy copies records field by field, ten times slower than it copies bytes.
        raw = scratch.tokens.view(np.uint8)
        raw[: len(self._tokens)] = self._tokens
        while left := self.frames - int(self._sweep["frame"]):
            advance(
                self._sweeps, graph.nodes, graph.arcs, graph.starts, graph.final, scratch.tokens,
                scratch.fresh, scratch.heads, scratch.detections, self._latest, rows[-left:],
            )  # fmt: skip
            paths += map(_Path._make, scratch.detections[: self._sweep["detections"]].tolist())
        self._tokens = raw[: self._sweep["tokens"] * TRAIL.itemsize].copy()
        return paths

    def _consider(self, path: _Path) -> None:
        """Of those that overlap, the best stands."""
        held, last = self._unsettled.get(path.key, []), self._last_settled.get(path.key)
        competitors = [each for each in (*held, last) if each and path.start < each.end - _SHARED_FRAMES]
        if all(path.score > each.score for each in competitors):
            self._unsettled[path.key] = [*(each for each in held if each not in competitors), path]

    def _settle(self, key: int, now: int) -> list[Detection]:
        held, detections = self._unsettled.get(key, []), []
        while held and held[0].end + _SETTLING_FRAMES <= now:
            self._last_settled[key] = held.pop(0)
            detections.append(self._detection(self._last_settled[key]))
        if not held:
            self._unsettled.pop(key, None)
        return detections

    def _detection(self, path: _Path) -> Detection:
        sides = self.rows(path.start - EDGE_FRAMES, path.start), self.rows(path.end, path.end + EDGE_FRAMES)
        # What lies outside the audio counts as silence.
        before, after = (
            1 - float((1 - quietness(side[:, SILENCE_STATE])).sum()) / EDGE_FRAMES for side in sides
        )
        fit = path.score - self._bonus * path.phones
        evidence = evidence_of(fit, path.phones, path.frames, path.fall, before * after)
        return Detection(path.key, path.start, path.end, path.phones, path.score, evidence)

    def _forget(self) -> None:
        earliest = int(self._tokens.view(TRAIL)["start"].min(initial=self.frames))
        earliest = min([earliest, *(each.start for paths in self._unsettled.values() for each in paths)])
        self._rows = self.rows(earliest - EDGE_FRAMES, self.frames)
