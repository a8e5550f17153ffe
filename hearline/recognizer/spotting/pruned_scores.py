"""Search scores as an index stores them: each head's best few, and one floor for the rest."""

import numpy as np

from hearline.compiled import Floats, Octets, flat_kernel
from hearline.recognizer.topology import (
    EDGE_LEFT_COLUMN,
    EDGE_RIGHT_COLUMN,
    LEFT_COLUMN,
    ONSET_COLUMN,
    RIGHT_COLUMN,
    SCORE_COUNT,
)

STEPS_PER_NAT = 16
"""A score is stored in one byte, as so many steps below its frame's best."""
_HEADS = (
    (0, LEFT_COLUMN, 16, 1.5),
    (LEFT_COLUMN, RIGHT_COLUMN, 8, 0.45),
    (RIGHT_COLUMN, ONSET_COLUMN, 8, 0.45),
)
"""Their columns, how many are kept, and how far below the best of the rest the floor lies."""
KEPT = sum(kept for _, _, kept, _ in _HEADS)
FLOOR_OF = np.array(
    [2 * KEPT + head for head, (first, end, _, _) in enumerate(_HEADS) for _ in range(first, end)]
    + [2 * KEPT + len(_HEADS), 2 * KEPT + len(_HEADS) + 1],
    np.uint8,
)
"""For each column up to the edges', the byte of a frame that has its score if it was not kept."""
FRAME_BYTES = int(FLOOR_OF[-1]) + 1
"""The kept columns, their scores, the heads' floors, and the two edges' scores."""


def prune(rows: Floats) -> Octets:
    columns, scores, floors = [], [], []
    for first, end, kept, drop in _HEADS:
        best = first + np.argpartition(-rows[:, first:end], kept, axis=1)[:, : kept + 1]
        values = np.take_along_axis(rows, best, axis=1)
        columns.append(best[:, :kept])
        scores.append(values[:, :kept])
        floors.append(values[:, kept:] - drop)
    steps = -STEPS_PER_NAT * np.hstack([*scores, *floors, rows[:, [EDGE_LEFT_COLUMN, EDGE_RIGHT_COLUMN]]])
    return np.hstack([*columns, steps.round().clip(0, 255)]).astype(np.uint8)


def restore(frames: Octets) -> Floats:
    """The columns that no keyword uses are 0."""
    rows = np.zeros((len(frames), SCORE_COUNT), np.float32)
    _restore(frames, FLOOR_OF, rows)
    return rows


@flat_kernel
def _restore(frames: Octets, floor_of: Octets, rows: Floats) -> None:
    for at in range(len(frames)):
        for column in range(len(floor_of)):
            rows[at, column] = frames[at, floor_of[column]] / -STEPS_PER_NAT
        for kept in range(KEPT):
            if frames[at, kept] < len(floor_of):  # It came from a file.
                rows[at, frames[at, kept]] = frames[at, KEPT + kept] / -STEPS_PER_NAT
