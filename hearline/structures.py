"""Records that Python and kernels share by address, so that one kernel can step the arrays of many calls.

A kernel checks no address and no bound. A structure therefore keeps alive every array that it points to.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hearline.compiled import Table, inline_kernel

ADDRESS = np.int64
"""Of an array or of another structure. 0 is none."""


@cache
def _ctype(layout: np.dtype[Any]) -> Any:
    return np.ctypeslib.as_ctypes_type(layout)


class Structure:
    __slots__ = ("_targets", "address", "fields")

    def __init__(self, layout: np.dtype[Any]) -> None:
        self.fields: Any = _ctype(layout)()
        """All zero at first. Python reaches a field through ctypes ten times sooner than through numpy."""
        self.address = ctypes.addressof(self.fields)
        self._targets: dict[str, object] = {}

    def point(self, name: str, array: Table) -> None:
        assert array.flags.c_contiguous
        self._targets[name] = array
        setattr(self.fields, name, array.ctypes.data)

    def link(self, name: str, other: "Structure | None") -> None:
        self._targets[name] = other
        setattr(self.fields, name, other.address if other else 0)


def _array_at(_: Any, address: Any, shape: Any, dtype: Any) -> Any:
    """numba's own `carray` cannot be called from a kernel that counts no references."""
    is_flat = isinstance(shape, types.Integer)
    kind = types.Array(dtype.dtype, 1 if is_flat else len(shape), "C")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, element = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
        lengths = [values[1]] if is_flat else cgutils.unpack_tuple(builder, values[1])
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(element))]
        for length in reversed(lengths[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(values[0], array.data.type)
        context.populate_array(
            array, data=data, shape=lengths, strides=strides, itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()

    return kind(types.int64, types.intp if is_flat else types.UniTuple(types.intp, kind.ndim), dtype), emit


array_at = cast(Callable[[int, int | tuple[int, ...], Any], Table], intrinsic(_array_at))
"""In a kernel: the contiguous array of this shape and type at an address."""


@inline_kernel
def record_at(address: int, layout: Any) -> Any:
    return array_at(address, 1, layout)[0]
