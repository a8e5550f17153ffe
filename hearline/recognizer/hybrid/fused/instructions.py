"""What numba cannot be brought to compile from Python: the int8 matrix product, written as LLVM vectors."""

from itertools import chain
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hearline.llvm import INT, LONG, address, broadcast, call, load, on_arrays
from hearline.recognizer.hybrid.fused.panels import (
    GROUP,
    HAS_VNNI,
    LANES,
    SPAN,
    SPAN_GROUPS,
    TILE_COLUMNS,
    TILE_ROWS,
)

_INTS, _FLOATS, _OCTETS = (ir.VectorType(each, LANES) for each in (INT, ir.FloatType(), ir.IntType(8)))
_SHORTS, _PACKED_OCTETS = ir.VectorType(ir.IntType(16), 2 * LANES), ir.VectorType(ir.IntType(8), 4 * LANES)
_PARTS = range(0, 4 * TILE_COLUMNS, 4 * LANES)
"""Where each vector of a tile's row begins, in bytes."""
_Sums = list[list[Any]]


def _row_starts(builder: Any, array: Any) -> list[Any]:
    stride = builder.extract_value(array.strides, 0)
    return [address(builder, array.data, INT, builder.mul(stride, LONG(row))) for row in range(TILE_ROWS)]


def _add_groups(builder: Any, rows: list[Any], panel: Any, sums: _Sums) -> None:
    depth = builder.udiv(panel.nitems, LONG(TILE_COLUMNS))
    with cgutils.for_range_slice(builder, LONG(0), depth, LONG(GROUP)) as (at, _):
        group = address(builder, panel.data, INT, builder.mul(at, LONG(TILE_COLUMNS)))
        factors = [load(builder, group, _INTS, part) for part in _PARTS]
        for row, totals in zip(rows, sums, strict=True):
            inputs = broadcast(builder, load(builder, row, INT, at), LANES)
            for total, weights in zip(totals, factors, strict=True):
                added = call(builder, "x86.avx512.vpdpbusd.512", _INTS, builder.load(total), inputs, weights)
                builder.store(added, total)


def _add_spans(builder: Any, rows: list[Any], panel: Any, sums: _Sums) -> None:
    assert SPAN.fields
    starts_at, first_input_at = (SPAN.fields[name][1] for name in ("starts", "first_input"))
    with cgutils.for_range_slice(builder, LONG(0), panel.nitems, LONG(SPAN.itemsize)) as (at, _):
        span = address(builder, panel.data, INT, at)
        first = load(builder, span, LONG, first_input_at)
        narrow = [[load(builder, span, _SHORTS, starts_at + part) for part in _PARTS] for _ in rows]
        for group in range(0, SPAN_GROUPS * GROUP, GROUP):
            factors = [load(builder, span, _PACKED_OCTETS, group * TILE_COLUMNS + part) for part in _PARTS]
            for row, shorts in zip(rows, narrow, strict=True):
                inputs = broadcast(builder, load(builder, row, INT, builder.add(first, LONG(group))), LANES)
                for part, weights in enumerate(factors):
                    operands = builder.bitcast(inputs, _PACKED_OCTETS), weights
                    pairs = call(builder, "x86.avx2.pmadd.ub.sw", _SHORTS, *operands)
                    shorts[part] = builder.add(shorts[part], pairs)
        for total, short in zip(chain(*sums), chain(*narrow), strict=True):
            wide = call(builder, "x86.avx2.pmadd.wd", _INTS, short, ir.Constant(_SHORTS, [1] * 2 * LANES))
            builder.store(builder.add(builder.load(total), wide), total)


def _to_octets(builder: Any, values: Any) -> Any:
    for bound, beyond in ((0.0, "<"), (255.0, ">")):
        limit = ir.Constant(_FLOATS, [bound] * LANES)
        values = builder.select(builder.fcmp_ordered(beyond, values, limit), limit, values)
    rounded = call(builder, f"rint.v{LANES}f32", _FLOATS, values)
    return builder.trunc(builder.fptosi(rounded, _INTS), _OCTETS)


@intrinsic  # type: ignore[untyped-decorator]
def multiply_tile(_: Any, inputs: Any, weights: Any, offsets: Any, scales: Any, biases: Any, out: Any) -> Any:
    """Works the top left tile of `out` from the first rows of `inputs`. No bound is checked.

    `weights` is one panel. Floats are added to `out`; octets replace it.
    """

    def emit(builder: Any, *arrays: Any) -> None:
        left, panel, first_sums, *columns, result = arrays
        sums = [
            [
                cgutils.alloca_once_value(builder, load(builder, first_sums.data, _INTS, part))
                for part in _PARTS
            ]
            for _ in range(TILE_ROWS)
        ]
        (_add_groups if HAS_VNNI else _add_spans)(builder, _row_starts(builder, left), panel, sums)
        for row, totals in zip(_row_starts(builder, result), sums, strict=True):
            for total, part in zip(totals, _PARTS, strict=True):
                scale, bias = (load(builder, each.data, _FLOATS, part) for each in columns)
                values = builder.fadd(builder.fmul(builder.sitofp(builder.load(total), _FLOATS), scale), bias)
                if out.dtype == types.uint8:
                    values, part = _to_octets(builder, values), part // 4
                else:
                    values = builder.fadd(load(builder, row, _FLOATS, part), values)
                builder.store(values, address(builder, row, values.type, part), align=1)

    return types.void(inputs, weights, offsets, scales, biases, out), on_arrays(emit)


@intrinsic  # type: ignore[untyped-decorator]
def copy_into(_: Any, target: Any, source: Any) -> Any:
    """Copies a contiguous array to the start of another, far sooner than numba's slice assignment."""

    def emit(builder: Any, to: Any, origin: Any) -> None:
        cgutils.raw_memcpy(builder, to.data, origin.data, origin.nitems, origin.itemsize)

    return types.void(target, source), on_arrays(emit)
