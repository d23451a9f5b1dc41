"""How kernels are compiled, and the array types they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL, so that periods really run in parallel."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, without counting references to its arrays.

    Counting them costs more than the arithmetic in a loop that passes tuples of arrays around.
    """
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    jit: Any = numba.njit
    try:
        return cast(Function, jit(nogil=True, cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # Neither the installation nor the home folder can hold a cache.
        return cast(Function, jit(nogil=True, error_model="numpy", **options)(function))
