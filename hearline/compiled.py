"""The ways that Hearline compiles a loop, and the array types that kernels take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from hearline import kernel_cache

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Octets = NDArray[np.uint8]
Pcm = NDArray[np.int16]

_CACHE = kernel_cache.prepare()
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba, keeping the function's signature for the type checker."""
    return cast(_Function, numba.njit(cache=_CACHE, nogil=True, error_model="numpy")(function))


def flat_kernel(function: _Function) -> _Function:
    """A hot kernel that makes no array, and so needs none of the reference counting that would slow it."""
    return cast(_Function, numba.njit(cache=_CACHE, nogil=True, error_model="numpy", _nrt=False)(function))


def vector_kernel(function: _Function) -> _Function:
    """A flat kernel whose sums may be reordered to fill vector registers. Its values must be finite."""
    return cast(
        _Function,
        numba.njit(cache=_CACHE, nogil=True, error_model="numpy", _nrt=False, fastmath=True)(function),
    )


def inline_kernel(function: _Function) -> _Function:
    """A small helper of a hot kernel: a real call would count references to each array that it is passed."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def subroutine(function: _Function) -> _Function:
    """A part of a kernel. Having no entry from Python, and no copy for each constant, it compiles sooner."""
    return cast(_Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))
