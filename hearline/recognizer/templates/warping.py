"""Dynamic time warping in a corridor, and its cheap likeness on codes.

A diagonal step counts its distance twice, so every path has the weight n + m and means can be compared.
"""

from collections.abc import Sequence

import numpy as np

from hearline.compiled import Floats, Longs, Octets, kernel

CORRIDOR = 0.35
"""How far a path may stray from the diagonal, as a share of the longer side."""
LEAST_CORRIDOR = 3.0
STRETCH_PENALTY = 0.1
"""For a step that advances only one of the two."""
_FAR = 1e9
_TEMPLATES_AT_ONCE = 32


def warp(frames: Floats, templates: Sequence[Floats]) -> Floats:
    """The mean distance along the best path, to each template."""
    distances = np.empty(len(templates), np.float32)
    for first in range(0, len(templates), _TEMPLATES_AT_ONCE):
        some = templates[first : first + _TEMPLATES_AT_ONCE]
        offsets = np.cumsum([0, *map(len, some)], dtype=np.int64)
        products = np.empty((offsets[-1], len(frames)), np.float32)
        for template, offset in zip(some, offsets.tolist(), strict=False):
            np.matmul(template, frames.T, out=products[offset : offset + len(template)])
        _warp(products, offsets, np.empty(len(frames) + 1, np.float32), distances[first:])
    return distances


@kernel
def _warp(products: Floats, offsets: Longs, row: Floats, distances: Floats) -> None:
    n = products.shape[1]
    for template in range(len(offsets) - 1):
        m = offsets[template + 1] - offsets[template]
        reach = max(LEAST_CORRIDOR, CORRIDOR * max(n, m), n / m)
        for j in range(n + 1):
            row[j] = _FAR
        row[0] = 0
        for i in range(m):
            middle = (i + 0.5) * n / m
            low, high = max(int(middle - reach), 0), min(int(middle + reach) + 1, n)
            diagonal, row[low] = row[low], _FAR
            for j in range(low, high):
                local = 1 - products[offsets[template] + i, j]
                above = row[j + 1]
                row[j + 1] = local + min(diagonal + local, min(above, row[j]) + STRETCH_PENALTY)
                diagonal = above
        distances[template] = max(row[n], 0) / (n + m)


@kernel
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
                    outlook = abs((next_i + 1) / n - (next_j + 1) / m) + (STRETCH_PENALTY if step else 0.0)
                    for ahead in range(3):
                        outlook += table[
                            said[min(next_i + ahead, n - 1)], codes[first + min(next_j + ahead, m - 1)]
                        ]
                    if outlook < best:
                        best, best_i, best_j = outlook, next_i, next_j
            local = table[said[best_i], codes[first + best_j]]
            total += 2 * local if best_i > i and best_j > j else local + STRETCH_PENALTY
            i, j = best_i, best_j
        distances[place] = total / (n + m)


def warm_up() -> None:
    one, code = np.ones((1, 1), np.float32), np.zeros(1, np.uint8)
    greedy_warp(code, code, np.arange(2, dtype=np.int64), np.zeros(1, np.int64), one, warp(one, [one]))
