"""How kernels are compiled, and the array types they take."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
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
    compiled = jit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # Neither the installation nor the home folder can hold a cache.
        compiled._cache = _CacheOfAllSources(function)
    return cast(Function, compiled)


class _CacheOfAllSources(FunctionCache):
    """A kernel holds the code of those that it calls, but numba watches only the kernel's own file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        folders = (Path(__file__).parent, Path(function.__code__.co_filename).parent)
        self._cache_file._source_stamp = tuple(map(_digest_of_sources, folders))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Running cached code needs numba's allocator, but not the half second of loading its whole compiler."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]


@cache
def _digest_of_sources(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))).hexdigest()
