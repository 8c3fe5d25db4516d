"""How every kernel is compiled and cached."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numba import config, njit

from .cache import attach_cache
from .fingerprint import fingerprint
from .interpreted import interpreted

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


def _known(*names: str) -> dict[str, bool]:
    """Return those of these private options that this Numba has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: True for name in names if hasattr(CPUTargetOptions, name)}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, without the GIL; cache on disk where some folder is writable."""
    if getattr(config, "DISABLE_JIT", False):
        return interpreted(function)
    compiled = njit(nogil=True, error_model="numpy", **_known("no_cfunc_wrapper"))(function)
    if code := fingerprint(function.__module__):
        attach_cache(compiled, function, code)
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that only kernels call. LLVM inlines it."""
    options = _known("forceinline", "no_cpython_wrapper", "no_cfunc_wrapper")
    return njit(error_model="numpy", **options)(function)
