"""Decorators that compile a function with numba, and the array types that such functions (kernels) take."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel_cache import cache_folder

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG_LOCK = threading.Lock()  # Numba's settings are global, and two threads may import kernels at once.


def kernel(function: Function) -> Function:
    """Compile a function so that it releases the GIL, which lets threads solve periods in parallel."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """Compile a small function that is inlined into other kernels. It must not allocate arrays.

    `_nrt=False` switches off the reference counting of arrays, with which a dispatch takes about 15% longer.
    Numba shows this option in the documentation of `register_jitable`, but its name marks it as private.
    """
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    jit: Any = numba.njit
    with _caching_for(Path(function.__code__.co_filename).parent) as can_cache:
        return cast(Function, jit(nogil=True, error_model="numpy", cache=can_cache, **options)(function))


@contextmanager
def _caching_for(source_folder: Path) -> Iterator[bool]:
    """Point numba at the cache folder for these sources, and yield whether there is one.

    Numba fixes a function's cache folder when the function is decorated. The user's settings are restored
    straight afterwards, so they still apply to all other code in the process.
    """
    config: Any = numba.config
    with _CONFIG_LOCK:
        users_settings = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
        folder = cache_folder(source_folder, config.CACHE_DIR)
        # A user's own list of cache locators could ignore CACHE_DIR, so the default list is used.
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(folder or ""), ""
        try:
            yield folder is not None
        finally:
            config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = users_settings
