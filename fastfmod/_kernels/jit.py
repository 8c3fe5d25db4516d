"""How every kernel is compiled and cached."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numba import njit
from numba.core import config

from .cache import KernelCache
from .fingerprint import fingerprint
from .interpreted import interpreted

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, without the GIL; cache on disk where some folder is writable."""
    if config.DISABLE_JIT:
        return interpreted(function)
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if code := fingerprint(function.__module__):
        compiled._cache = KernelCache(function, code)
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that only kernels call. LLVM inlines it."""
    return njit(
        error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )(function)
