"""Products with a matrix that is mostly zeros, as a ReLU leaves it."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hearline.compiled import Floats, Ints, flat_kernel, vector_kernel
from hearline.llvm import broadcast, call, on_arrays

PANEL = 64
"""Columns that are summed at a time, in registers."""
_CHUNK = 256
"""Rows that are worked together, so that their panel stays in the cache."""
_PANEL_VECTOR = ir.VectorType(ir.FloatType(), PANEL)


class Lists(NamedTuple):
    """List n is `indices[starts[n] : starts[n + 1]]`. Values are kept apart, in the same order."""

    starts: Ints
    indices: Ints


@intrinsic  # type: ignore[untyped-decorator]
def _add_rows(_: Any, out: Any, panel: Any, indices: Any, values: Any) -> Any:
    """`out[:PANEL] += values @ panel[indices]`. From Python, numba would keep the sums in memory."""

    def emit(builder: Any, target: Any, rows: Any, which: Any, factors: Any) -> None:
        target, rows = (builder.bitcast(each.data, _PANEL_VECTOR.as_pointer()) for each in (target, rows))
        sums = cgutils.alloca_once_value(builder, builder.load(target, align=4))
        with cgutils.for_range(builder, builder.extract_value(which.shape, 0)) as loop:
            index, factor = (builder.load(builder.gep(each.data, [loop.index])) for each in (which, factors))
            row = builder.load(builder.gep(rows, [index]), align=4)
            operands = broadcast(builder, factor, PANEL), row, builder.load(sums)
            builder.store(call(builder, f"fmuladd.v{PANEL}f32", _PANEL_VECTOR, *operands), sums)
        builder.store(builder.load(sums), target, align=4)

    return types.void(out, panel, indices, values), on_arrays(emit)


@flat_kernel
def add_product(lists: Lists, values: Floats, panels: Floats, shift: int, out: Floats) -> None:
    """Adds to row `n % len(out)` the dense rows that list n names, `shift` further on, times their values.

    `panels` is the dense matrix as [columns / PANEL, rows, PANEL]. No bound is checked.
    """
    count = len(lists.starts) - 1
    for chunk in range(0, count, _CHUNK):
        for number in range(len(panels)):
            panel, row = panels[number, shift:], chunk % len(out)
            for n in range(chunk, min(chunk + _CHUNK, count)):
                first, end = lists.starts[n], lists.starts[n + 1]
                _add_rows(out[row, number * PANEL :], panel, lists.indices[first:end], values[first:end])
                row = row + 1 if row + 1 < len(out) else 0


@vector_kernel
def sample_product(rows: Lists, left: Floats, right: Floats, values: Floats) -> None:
    """The entries of `left @ right.T` that `rows` names."""
    for row in range(len(left)):
        mine = left[row]
        for at in range(rows.starts[row], rows.starts[row + 1]):
            other, total = right[rows.indices[at]], np.float32(0)
            for column in range(len(mine)):
                total += mine[column] * other[column]
            values[at] = total


@flat_kernel
def _list_positive(matrix: Floats, starts: Ints, indices: Ints, values: Floats) -> None:
    count = np.uint32(0)
    for row in range(len(matrix)):
        for column in range(matrix.shape[1]):
            # With no branch, which would be guessed wrong half the time.
            indices[count], values[count] = column, matrix[row, column]
            count = np.uint32(count + (matrix[row, column] > 0))
        starts[row + 1] = count


def positive_rows(matrix: Floats) -> tuple[Lists, Floats]:
    """The columns at which each row is above zero, and the values there."""
    starts, indices = np.zeros(len(matrix) + 1, np.int32), np.empty(matrix.size, np.int32)
    values = np.empty(matrix.size, np.float32)
    _list_positive(matrix, starts, indices, values)
    return Lists(starts, indices[: starts[-1]]), values[: starts[-1]]


@flat_kernel
def _sort_by_column(rows: Lists, width: int, ends: Ints, indices: Ints, order: Ints) -> None:
    for row in range(len(rows.starts) - 1):
        own = ends[row // _CHUNK * width + 1 :]
        for column in rows.indices[rows.starts[row] : rows.starts[row + 1]]:
            own[np.uint32(column)] += 1
    for n in range(1, len(ends)):
        ends[n] += ends[n - 1]
    for row in range(len(rows.starts) - 1):
        own = ends[row // _CHUNK * width :]
        for at in range(rows.starts[row], rows.starts[row + 1]):
            column = np.uint32(rows.indices[np.uint32(at)])
            place = np.uint32(own[column])
            indices[place], order[place] = row, at
            own[column] += 1


def by_column(rows: Lists, width: int) -> tuple[Lists, Ints]:
    """A list for each column of each chunk of rows, and the order to take the rows' values in."""
    chunks = -(-(len(rows.starts) - 1) // _CHUNK)
    starts = np.zeros(chunks * width + 2, np.int32)
    indices, order = np.empty_like(rows.indices), np.empty_like(rows.indices)
    _sort_by_column(rows, width, starts[1:], indices, order)
    return Lists(starts[:-1], indices), order
