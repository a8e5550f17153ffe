"""What numba cannot be brought to compile from Python: the int8 matrix product, written as LLVM vectors."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

# From numba and not from the processor, so that NUMBA_CPU_FEATURES is obeyed.
_FEATURES = set(cpu_target.target_context.codegen().magic_tuple()[2].split(","))
_HAS_VNNI = {"+avx512vnni", "+avx512bw"} <= _FEATURES
# A tile's sums stay in registers: 24 of AVX-512's 32, or 8 of AVX2's 16.
TILE_ROWS, TILE_COLUMNS, _LANES = (6, 64, 16) if _HAS_VNNI else (4, 16, 8)
GROUP = 4
"""Products that are added into each lane at a time."""
_INT = ir.IntType(32)
_INTS, _FLOATS, _OCTETS = (ir.VectorType(each, _LANES) for each in (_INT, ir.FloatType(), ir.IntType(8)))


def is_supported() -> bool:
    return _HAS_VNNI or "+avx2" in _FEATURES


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), operands)


def _add_products(builder: Any, sums: Any, inputs: Any, weights: Any) -> Any:
    """Each lane of `inputs` holds GROUP unsigned octets, and each of `weights` as many signed ones."""
    if _HAS_VNNI:
        return _call(builder, "x86.avx512.vpdpbusd.512", _INTS, sums, inputs, weights)
    octets, shorts = ir.VectorType(ir.IntType(8), 4 * _LANES), ir.VectorType(ir.IntType(16), 2 * _LANES)
    # A pair of products fits 16 bits because the weights are exported with seven.
    operands = (builder.bitcast(each, octets) for each in (inputs, weights))
    pairs = _call(builder, "x86.avx2.pmadd.ub.sw", shorts, *operands)
    ones = ir.Constant(shorts, [1] * shorts.count)
    return builder.add(sums, _call(builder, "x86.avx2.pmadd.wd", _INTS, pairs, ones))


def _to_octets(builder: Any, values: Any) -> Any:
    for bound, beyond in ((0.0, "<"), (255.0, ">")):
        limit = ir.Constant(_FLOATS, [bound] * _LANES)
        values = builder.select(builder.fcmp_ordered(beyond, values, limit), limit, values)
    rounded = _call(builder, f"rint.v{_LANES}f32", _FLOATS, values)
    return builder.trunc(builder.fptosi(rounded, _INTS), _OCTETS)


@intrinsic  # type: ignore[untyped-decorator]
def multiply_tile(_: Any, inputs: Any, weights: Any, offsets: Any, scales: Any, biases: Any, out: Any) -> Any:
    """Works the top left tile of `out` from the first rows of `inputs`. No bound is checked.

    `weights` is [depth / GROUP, TILE_COLUMNS, GROUP]. Floats are added to `out`; octets replace it.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        left, packed, *columns, result = arrays
        depth = builder.extract_value(left.shape, 1)

        def number(value: int) -> Any:
            return ir.Constant(depth.type, value)

        def address(array: Any, kind: Any, row: int, offset: Any) -> Any:
            start = builder.mul(builder.extract_value(array.strides, 0), number(row))
            return cgutils.pointer_add(builder, array.data, builder.add(start, offset), kind.as_pointer())

        def load(array: Any, kind: Any, row: int, offset: Any) -> Any:
            return builder.load(address(array, kind, row, offset), align=1)

        parts = [number(4 * column) for column in range(0, TILE_COLUMNS, _LANES)]
        sums = [
            [cgutils.alloca_once_value(builder, load(columns[0], _INTS, 0, part)) for part in parts]
            for _ in range(TILE_ROWS)
        ]
        with cgutils.for_range_slice(builder, number(0), depth, number(GROUP)) as (at, _):
            group = builder.mul(at, number(TILE_COLUMNS))
            factors = [load(packed, _INTS, 0, builder.add(group, part)) for part in parts]
            for row, totals in enumerate(sums):
                lane = builder.insert_element(ir.Constant(_INTS, None), load(left, _INT, row, at), _INT(0))
                spread = builder.shuffle_vector(lane, lane, ir.Constant(_INTS, None))
                for total, factor in zip(totals, factors, strict=True):
                    builder.store(_add_products(builder, builder.load(total), spread, factor), total)
        for row, totals in enumerate(sums):
            for total, part in zip(totals, parts, strict=True):
                scale, bias = (load(each, _FLOATS, 0, part) for each in columns[1:])
                values = builder.fadd(builder.fmul(builder.sitofp(builder.load(total), _FLOATS), scale), bias)
                if out.dtype == types.uint8:
                    values, part = _to_octets(builder, values), number(part.constant // 4)
                else:
                    values = builder.fadd(load(result, _FLOATS, row, part), values)
                builder.store(values, address(result, values.type, row, part), align=1)

    return types.void(inputs, weights, offsets, scales, biases, out), generate


@intrinsic  # type: ignore[untyped-decorator]
def copy_into(_: Any, target: Any, source: Any) -> Any:
    """Copies a contiguous array to the start of another, far sooner than numba's slice assignment."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, origin = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memcpy(builder, to.data, origin.data, origin.nitems, origin.itemsize)

    return types.void(target, source), generate
