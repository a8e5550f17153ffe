"""Picks the stretches of stored scores that are worth the spotter's time.

It works out the spotter's score for each keyword that ends at each frame, but drops no path, and so has no
branches: the frames are cut into lanes, which go side by side through the processor's vector registers.
A path is one integer, with its score in the high bits and its start in the low ones.
"""

from typing import Any

import numpy as np
import scipy.special

from hearline.compiled import Floats, Ints, Longs, Octets, Table, flat_kernel, flat_subroutine
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.hybrid import spotter
from hearline.recognizer.hybrid.search_graph import NO_WORD, SearchGraph
from hearline.recognizer.spotting.pruned_scores import FLOOR_OF, FRAME_BYTES, KEPT, STEPS_PER_NAT
from hearline.recognizer.topology import (
    LEFT_COLUMN,
    RIGHT_COLUMN,
    SILENCE,
    SILENCE_STATE,
    STATES_PER_PHONE,
    ZERO_COLUMN,
)

_LANES, _START_BITS = 64, 14
_LANE_FRAMES = (1 << _START_BITS) - spotter.LONGEST_FRAMES - 1
MOST_FRAMES = _LANES * _LANE_FRAMES
_NO_PATH = -(1 << 30)
_LONGEST_PHONE = 30
"""Frames, with a share of the pauses."""
_SLACK = 0.5
"""In log odds. The spotter may take a path with a lower score and better evidence."""
_END_ROOM = 1 << 16
_BYTE_VALUES = 256

_EACH_LANE = (np.int32, (_LANES,))
_SCORES = np.dtype([("of", *_EACH_LANE)])
_PATHS = np.dtype([(name, *_EACH_LANE) for name in ("entry", "shared", "first", "second", "third", "exit")])
_UNIT = np.dtype(
    [(name, np.int32) for name in ("parent", "before_pause", "column", "left", "right", "phones", "ends")]
)
"""A phone of the keywords' tree, or a pause, whose column is the silence state's. Unit 0 is the root."""
_PRICES = np.dtype([(name, np.int32) for name in ("bonus", "skip", "pause", "least")])
_END = np.dtype([("start", np.int64), ("end", np.int64), ("phones", np.int32), ("score", np.int32)])


class Screen:
    """For a graph of keywords in the network's own phones."""

    def __init__(self, graph: SearchGraph, settings: ModelSettings) -> None:
        self._units, self._spotting = _units(graph), settings.spotting
        bonus, units = settings.spotting.phone_bonus, self._units
        prices = bonus, settings.topology.skip_penalty, bonus * spotter.PAUSE_PRICE
        self._prices = np.array([tuple(_steps([*prices, bonus * spotter.LEAST_DETECTION]))], _PRICES)
        silence = (np.arange(_BYTE_VALUES) / -STEPS_PER_NAT).astype(np.float32)
        self._allowances = _steps(spotter.allowance_of(silence, bonus))
        self._loudness = 1 - spotter.quietness(silence)
        states = (units["column"][:, None] + np.arange(STATES_PER_PHONE)).ravel()
        used = np.unique(np.concatenate([states, units["left"], units["right"], [SILENCE_STATE]]))
        self._used = used[used < len(FLOOR_OF)].astype(np.int32)
        self._run_up = min(_LONGEST_PHONE * int(units["phones"].max()), spotter.LONGEST_FRAMES)

    def spans(self, frames: Octets, threshold: float) -> tuple[Longs, Longs]:
        """The starts and ends of the paths that may reach the threshold, in up to MOST_FRAMES."""
        length = -(-len(frames) // _LANES)
        paths = np.full(len(self._units) * _PATHS.itemsize // 4, _NO_PATH, np.int32).view(_PATHS)
        scores, silence = np.zeros(_BYTE_VALUES + FRAME_BYTES, _SCORES), np.empty(len(frames), np.uint8)
        room = np.empty(_END_ROOM + _LANES * len(self._units), _END)
        found, progress = [], np.zeros(1, np.int64)
        while progress[0] < self._run_up + length:
            count = _advance(
                frames, length, self._run_up, progress, self._units, self._prices, self._allowances,
                self._used, FLOOR_OF, scores, paths, silence, room,
            )  # fmt: skip
            ends = room[:count]
            found.append(ends[self._may_reach(ends, 1.0, threshold)])
        ends, edge = np.concatenate(found), spotter.EDGE_FRAMES
        sums = np.cumsum(np.pad(self._loudness[silence], (edge + 1, edge)), dtype=np.float64)
        before, after = (
            1 - (sums[at + edge] - sums[at]) / edge for at in (ends["start"], ends["end"] + edge)
        )
        ends = ends[self._may_reach(ends, before * after, threshold)]
        return ends["start"], ends["end"]

    def _may_reach(self, ends: Table, alone: Any, threshold: float) -> Any:
        """A path's fall is not known, and is taken to be none."""
        fit = ends["score"] / STEPS_PER_NAT - self._spotting.phone_bonus * ends["phones"]
        evidence = spotter.evidence_of(fit, ends["phones"], ends["end"] - ends["start"], 0.0, alone)
        return spotter.weigh(self._spotting, evidence) + _SLACK >= scipy.special.logit(threshold)


def _steps(nats: Floats | list[float]) -> Ints:
    return np.round(np.multiply(nats, STEPS_PER_NAT)).astype(np.int32)


def _units(graph: SearchGraph) -> Table:
    """Parents come before their children."""
    nodes, arcs = graph.nodes.tolist(), graph.arcs.tolist()
    units, waiting = [[0, 0, 0, ZERO_COLUMN, ZERO_COLUMN, 0, 0]], [(int(graph.starts[0]), 0)]
    # As in the spotter, a keyword does not expect silence beside it.
    ignored = {LEFT_COLUMN + SILENCE: ZERO_COLUMN, RIGHT_COLUMN + SILENCE: ZERO_COLUMN}
    while waiting:
        node, parent = waiting.pop()
        grandparent, _, parent_column, _, _, phones, _ = units[parent]
        before_pause = grandparent if parent_column == SILENCE_STATE else parent
        for target, word, _ in arcs[nodes[node][0] : nodes[node + 1][0]]:
            _, states, column, left, right, _ = nodes[target]
            if word != NO_WORD:
                units[parent][-1] = 1
            elif states != 1:  # A pause's unit stands for its silence too.
                waiting.append((target, len(units)))
                left, right = ignored.get(left, left), ignored.get(right, right)
                column = column if states else SILENCE_STATE
                units.append([parent, before_pause, column, left, right, phones + bool(states), 0])
    return np.array(list(map(tuple, units)), _UNIT)


@flat_subroutine
def _spread(frames: Octets, first: int, length: int, used: Ints, floor_of: Octets, scores: Table) -> None:
    """One frame of each lane, into the columns that are used. The floors go after the last column."""
    for lane in range(_LANES):
        at = min(max(first + lane * length, 0), len(frames) - 1)
        for byte in range(2 * KEPT, FRAME_BYTES):
            scores[_BYTE_VALUES + byte].of[lane] = -np.int32(frames[at, byte])
    for column in used:
        own, floor = scores[column], scores[_BYTE_VALUES + floor_of[column]]
        for lane in range(_LANES):
            own.of[lane] = floor.of[lane]
    for lane in range(_LANES):
        at = min(max(first + lane * length, 0), len(frames) - 1)
        for kept in range(KEPT):
            scores[frames[at, kept]].of[lane] = -np.int32(frames[at, KEPT + kept])


@flat_subroutine
def _step_pause(own: Any, parent: Any, silence: Any, price: int) -> None:
    for lane in range(_LANES):
        score = np.int32((silence.of[lane] - price) << _START_BITS)
        own.exit[lane] = max(np.int32(max(own.exit[lane], parent.exit[lane]) + score), np.int32(_NO_PATH))


@flat_subroutine
def _enter(own: Any, parent: Any, before_pause: Any, left: Any, right: Any, root: Any, bonus: int) -> None:
    for lane in range(_LANES):
        own.entry[lane] = max(parent.exit[lane], before_pause.exit[lane]) + (bonus << _START_BITS)
    for lane in range(_LANES):
        own.shared[lane] = left.of[lane] + right.of[lane] + root.shared[lane]


@flat_subroutine
def _step_phone(own: Any, one: Any, two: Any, three: Any, skip_steps: int) -> None:
    """numba widens every sum, so each is narrowed again: a register holds twice as many."""
    skip = np.int32(skip_steps << _START_BITS)
    for lane in range(_LANES):
        entry, shared = max(own.entry[lane], np.int32(_NO_PATH)), own.shared[lane]
        passing = max(own.first[lane], np.int32(entry - skip))
        first = max(own.first[lane], entry)
        second = max(own.second[lane], passing)
        third = max(max(own.third[lane], own.second[lane]), np.int32(passing - skip))
        first = own.first[lane] = np.int32(first + ((one.of[lane] + shared) << _START_BITS))
        second = own.second[lane] = np.int32(second + ((two.of[lane] + shared) << _START_BITS))
        third = own.third[lane] = np.int32(third + ((three.of[lane] + shared) << _START_BITS))
        own.exit[lane] = max(third, np.int32(max(second, np.int32(first - skip)) - skip))


@flat_kernel
def _advance(
    frames: Octets, length: int, run_up: int, progress: Longs, units: Table, prices: Table, allowances: Ints,
    used: Ints, floor_of: Octets, scores: Table, paths: Table, silence: Octets, ends: Table,
) -> int:  # fmt: skip
    """Each lane has `length` frames, after a run-up through those before. Stops before `ends` could fill."""
    price, root, count = prices[0], paths[0], 0
    while progress[0] < run_up + length and count + _LANES * len(units) <= len(ends):
        step = progress[0]
        _spread(frames, step - run_up, length, used, floor_of, scores)
        for lane in range(_LANES):
            at, below = lane * length + step - run_up, -scores[SILENCE_STATE].of[lane]
            root.shared[lane], root.exit[lane] = allowances[below], step if at >= 0 else _NO_PATH
            if 0 <= at < len(frames):
                silence[at] = below
        for index in range(len(units) - 1, 0, -1):  # Each sees its parent as it was a frame ago.
            unit, own = units[index], paths[index]
            if unit.column == SILENCE_STATE:
                _step_pause(own, paths[unit.parent], scores[SILENCE_STATE], price.pause)
                continue
            left, right, column = scores[unit.left], scores[unit.right], unit.column
            _enter(own, paths[unit.parent], paths[unit.before_pause], left, right, root, price.bonus)
            _step_phone(own, scores[column], scores[column + 1], scores[column + 2], price.skip)
            for lane in range(_LANES if unit.ends and step >= run_up else 0):
                score, origin = own.exit[lane] >> _START_BITS, lane * length - run_up
                if score >= price.least and origin + step < len(frames):
                    end = ends[count]
                    end.start, end.end = origin + own.exit[lane] - (score << _START_BITS), origin + step + 1
                    end.phones, end.score = unit.phones, score
                    count += 1
        progress[0] += 1
    return count
