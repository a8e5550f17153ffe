"""The ways that Hearline compiles a loop, and the array types that kernels take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from hearline import kernel_cache, kernel_files

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Octets = NDArray[np.uint8]
Pcm = NDArray[np.int16]
Mask = NDArray[np.bool_]
Table = NDArray[Any]

IS_CACHED = kernel_cache.prepare()
_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _kernel(**options: bool) -> Callable[[_Function], _Function]:
    def decorate(function: _Function) -> _Function:
        dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
        if IS_CACHED and dispatcher is not function:  # NUMBA_DISABLE_JIT gives the function back.
            kernel_files.keep_compiled(dispatcher)
        return cast(_Function, dispatcher)

    return decorate


def _subroutine(**options: bool) -> Callable[[_Function], _Function]:
    return lambda function: register_jitable(**_OPTIONS, **options)(function)


def inline_kernel(function: _Function) -> _Function:
    """A small helper of a hot kernel: a real call would count references to each array that it is passed."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


kernel = _kernel()
"""Compile with numba, keeping the function's signature for the type checker."""
flat_kernel = _kernel(_nrt=False)
"""A hot kernel that makes no array, and so needs none of the reference counting that would slow it."""
vector_kernel = _kernel(_nrt=False, fastmath=True)
"""A flat kernel whose sums may be reordered to fill vector registers. Its values must be finite."""
subroutine = _subroutine()
"""A part of a kernel. Having no entry from Python, and no copy for each constant, it compiles sooner."""
flat_subroutine = _subroutine(_nrt=False)
vector_subroutine = _subroutine(_nrt=False, fastmath=True, forceinline=True)
"""Always inlined. Otherwise the process that compiles it calls one copy and those that load it from the
cache another, which was optimised again and adds in another order."""
