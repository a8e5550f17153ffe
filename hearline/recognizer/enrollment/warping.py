"""Dynamic time warping in a corridor, and a cheap estimate of it on codes.

A diagonal step counts its distance twice, so every path has the weight n + m and means can be compared.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hearline.compiled import Floats, Longs, Octets, flat_kernel, subroutine

CORRIDOR = 0.35
"""How far a path may stray from the diagonal, as a share of the longer side."""
LEAST_CORRIDOR = 3.0
SIDE_STEP_PENALTY = 0.1
"""For a step that advances only one of the two."""
STRETCH_FRAMES = 7
_FAR = 1e9


class Alignment(NamedTuple):
    """How far an utterance is from a template or a phrase."""

    distance: float
    """Half the mean along the best path, and half `worst`."""
    worst: float
    """Of the stretch that has least like it on the other side: one wrong word hardly moves a long mean."""


def warp(frames: Floats, templates: Sequence[Floats]) -> list[Alignment]:
    alignments = np.empty((len(templates), 2), np.float32)
    for template, alignment in zip(templates, alignments, strict=True):
        products = template @ frames.T
        _warp(products, np.empty((3, max(products.shape) + 1), np.float32), alignment)
    return [Alignment(*alignment) for alignment in alignments.tolist()]


@flat_kernel
def _warp(products: Floats, scratch: Floats, alignment: Floats) -> None:
    m, n = products.shape
    reach = max(LEAST_CORRIDOR, CORRIDOR * max(n, m), n / m)
    row, nearest_to_row, nearest_to_column = scratch[0], scratch[1], scratch[2]
    for j in range(len(row)):
        row[j] = nearest_to_row[j] = nearest_to_column[j] = _FAR
    row[0] = 0
    for i in range(m):
        middle = (i + 0.5) * n / m
        low, high = max(int(middle - reach), 0), min(int(middle + reach) + 1, n)
        diagonal, row[low] = row[low], _FAR
        for j in range(low, high):
            local = 1 - products[i, j]
            above = row[j + 1]
            row[j + 1] = local + min(diagonal + local, min(above, row[j]) + SIDE_STEP_PENALTY)
            diagonal = above
            nearest_to_row[i] = min(nearest_to_row[i], local)
            nearest_to_column[j] = min(nearest_to_column[j], local)
    alignment[1] = max(_worst_stretch(nearest_to_row[:m]), _worst_stretch(nearest_to_column[:n]))
    alignment[0] = (row[n] / (n + m) + alignment[1]) / 2


@subroutine
def _worst_stretch(distances: Floats) -> float:
    length = min(STRETCH_FRAMES, len(distances))
    total = worst = 0.0
    for i in range(len(distances)):
        total += distances[i] - (distances[i - length] if i >= length else 0.0)
        worst = max(worst, total)
    return worst / length


@flat_kernel
def greedy_warp(
    said: Octets, codes: Octets, offsets: Longs, chosen: Longs, table: Floats, distances: Floats
) -> None:
    """One path for each chosen template. Each step is the best with two diagonal ones after it."""
    n = len(said)
    for place in range(len(chosen)):
        first = offsets[chosen[place]]
        m = offsets[chosen[place] + 1] - first
        i = j = 0
        total = 2.0 * table[said[0], codes[first]]
        while i < n - 1 or j < m - 1:
            best, best_i, best_j = _FAR, i, j
            for step in range(3):
                next_i, next_j = i + (step != 1), j + (step != 2)
                if next_i < n and next_j < m:
                    # The pull towards the diagonal keeps a lost path from running along one side.
                    outlook = abs((next_i + 1) / n - (next_j + 1) / m) + (SIDE_STEP_PENALTY if step else 0.0)
                    for ahead in range(3):
                        outlook += table[
                            said[min(next_i + ahead, n - 1)], codes[first + min(next_j + ahead, m - 1)]
                        ]
                    if outlook < best:
                        best, best_i, best_j = outlook, next_i, next_j
            local = table[said[best_i], codes[first + best_j]]
            total += 2 * local if best_i > i and best_j > j else local + SIDE_STEP_PENALTY
            i, j = best_i, best_j
        distances[place] = total / (n + m)


def warm_up() -> None:
    one, code = np.ones((1, 1), np.float32), np.zeros(1, np.uint8)
    greedy_warp(code, code, np.arange(2, dtype=np.int64), np.zeros(1, np.int64), one, np.empty(1, np.float32))
    warp(one, [one])
