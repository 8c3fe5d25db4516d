"""How every kernel is compiled and cached."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeAlias

import numpy as np
from numba import njit
from numba.core import config

from .cache import KernelCache
from .fingerprint import fingerprint

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, without the GIL; cache on disk where some folder is writable."""
    if config.DISABLE_JIT:
        return _interpreted(function)
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if code := fingerprint(function.__module__):
        compiled._cache = KernelCache(function, code)
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that only kernels call. LLVM inlines it."""
    return njit(
        error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )(function)


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compiled code wraps integers around and divides by zero in silence, so this does too."""

    @wraps(function)
    def quiet(*arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **named)

    return quiet
