"""The spotter's inner loop: token passing in which a sentence may begin at any frame.

Scores are relative to the filler, which is each frame's best state, less a price for each phone. So a token
gains that price at each phone that it enters, and loses its misfit. It is dropped once it has fallen too far
below its own peak: a good start does not pay for a wrong word. Tokens carry no words, and nothing here grows
with the length of the audio.
"""

from typing import Any

import numpy as np

from hearline.compiled import Floats, Ints, Table, flat_kernel, flat_subroutine, inline_kernel
from hearline.recognizer.hybrid.search_graph import NO_WORD
from hearline.recognizer.topology import STATES_PER_PHONE

_PATH = [
    ("start", np.int64),
    ("phones", np.int32),
    ("frames", np.int32),  # those spent in phones
    ("score", np.float32),
    ("fall", np.float32),  # the most that the score has been below its peak
]
TRAIL = np.dtype([*_PATH, ("peak", np.float32), ("state", np.int32)])
DETECTION = np.dtype([*_PATH, ("end", np.int64), ("key", np.int64)])
SWEEP = np.dtype(
    [
        ("phone_bonus", np.float64),
        ("word_bonus", np.float64),  # the word penalty that is built into the graph, to be given back
        ("skip_penalty", np.float64),
        ("deepest", np.float64),
        ("depth", np.float64),  # the fall that is allowed; less than `deepest` while tokens are too many
        ("least_detection", np.float64),
        ("longest", np.int64),
        ("frame", np.int64),
        ("tokens", np.int64),
        ("fresh", np.int64),
        ("detections", np.int64),
    ]
)


@inline_kernel
def _move(sweep: Any, fresh: Table, heads: Ints, token: Any, state: int, score: float) -> int:
    """Copies a token into a state, unless that has a better one. Gives its place, or -1."""
    if token.peak - score > sweep.depth:
        return -1
    at = heads[state]
    if at < 0 and sweep.fresh < len(fresh):
        at = heads[state] = sweep.fresh
        sweep.fresh += 1
    elif at < 0 or fresh[at].score >= score:
        return -1
    moved = fresh[at]
    moved.start, moved.phones, moved.frames, moved.state = token.start, token.phones, token.frames, state
    moved.score, moved.peak, moved.fall = score, max(token.peak, score), max(token.fall, token.peak - score)
    return int(at)


@flat_subroutine
def _emit(
    sweeps: Table, nodes: Table, arcs: Table, tokens: Table, fresh: Table, heads: Ints, row: Floats
) -> None:
    sweep = sweeps[0]
    for i in range(sweep.tokens):
        token = tokens[i]
        index, k = token.state // STATES_PER_PHONE, token.state % STATES_PER_PHONE
        source = nodes[index]
        leaving = token.score - sweep.skip_penalty * max(source.states - 1 - k, 0)
        # The arc before the node's first stands for staying in it.
        for at in range(source.first_arc - 1, nodes[index + 1].first_arc):
            target, first, score = index, k, token.score
            if at >= source.first_arc:
                target, first, score = arcs[at].target, -1, leaving + arcs[at].weight
            node = nodes[target]
            if first < 0 and source.states == 0 and source.boundary >= 0 and node.boundary < 0:
                score += sweep.word_bonus
            is_phone = node.states == STATES_PER_PHONE
            is_new = is_phone and first < 0
            score += sweep.phone_bonus * is_new + row[node.left] + row[node.right]
            for state in range(max(first, 0), node.states):
                total = score + row[node.column + state] - sweep.skip_penalty * max(state - first - 1, 0)
                place = _move(sweep, fresh, heads, token, target * STATES_PER_PHONE + state, total)
                if place >= 0:
                    fresh[place].phones += is_new
                    fresh[place].frames += is_phone


@flat_subroutine
def _reach_junctions(
    sweeps: Table, nodes: Table, arcs: Table, final: Floats, fresh: Table, heads: Ints, detections: Table,
    latest: Ints,
) -> None:  # fmt: skip
    sweep = sweeps[0]
    for i in range(sweep.fresh):
        token = fresh[i]
        index, k = token.state // STATES_PER_PHONE, token.state % STATES_PER_PHONE
        leaving = token.score - sweep.skip_penalty * (nodes[index].states - 1 - k)
        for at in range(nodes[index].first_arc, nodes[index + 1].first_arc):
            arc = arcs[at]
            if nodes[arc.target].states:
                continue
            _move(sweep, fresh, heads, token, arc.target * STATES_PER_PHONE, leaving + arc.weight)
            if arc.word == NO_WORD or not token.phones:
                continue
            score = leaving + arc.weight + final[nodes[arc.target].boundary]
            key = arc.word if len(latest) > 1 else 0
            place = latest[key]
            is_first = place < 0 or detections[place].end <= sweep.frame
            if score > (sweep.least_detection if is_first else detections[place].score):
                if is_first:
                    place = latest[key] = sweep.detections
                    sweep.detections += 1
                detection = detections[place]
                detection.start, detection.end, detection.key = token.start, sweep.frame + 1, key
                detection.phones, detection.frames = token.phones, token.frames
                detection.score, detection.fall = score, max(token.fall, token.peak - score)


@flat_kernel
def advance(
    sweeps: Table, nodes: Table, arcs: Table, starts: Ints, final: Floats, tokens: Table, fresh: Table,
    heads: Ints, detections: Table, latest: Ints, rows: Floats,
) -> None:  # fmt: skip
    """Works rows until `detections` could fill. Each frame adds to it the best sentence that ends there.

    If `latest` has a cell for each word, that is the best for each last word.
    """
    sweep = sweeps[0]
    sweep.detections = 0
    for key in range(len(latest)):
        latest[key] = -1
    for row in range(len(rows)):
        if sweep.detections + len(latest) > len(detections):
            return
        for start in starts:
            token = tokens[sweep.tokens]
            token.start, token.state = sweep.frame, start * STATES_PER_PHONE
            token.phones, token.frames, token.score, token.peak, token.fall = 0, 0, 0.0, 0.0, 0.0
            sweep.tokens += 1
        sweep.fresh = 0
        _emit(sweeps, nodes, arcs, tokens, fresh, heads, rows[row])
        _reach_junctions(sweeps, nodes, arcs, final, fresh, heads, detections, latest)
        sweep.frame += 1
        sweep.tokens = 0
        for i in range(sweep.fresh):
            heads[fresh[i].state] = -1
            if sweep.frame - fresh[i].start < sweep.longest and sweep.tokens + len(starts) < len(tokens):
                tokens[sweep.tokens] = fresh[i]
                sweep.tokens += 1
        is_crowded = 4 * sweep.fresh > len(fresh)
        sweep.depth = 0.8 * sweep.depth if is_crowded else min(1.05 * sweep.depth + 0.1, sweep.deepest)
