"""The decorators that compile and cache every kernel."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numba import config, njit

from .cache import attach_cache
from .fingerprint import fingerprint
from .interpreted import interpret

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


def _supported_options(*names: str) -> dict[str, bool]:
    """Return the keywords that turn on each named private option, if this Numba has it.

    The options only save time, so a missing one does no harm.
    """
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: True for name in names if hasattr(CPUTargetOptions, name)}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on its first call, to run without the GIL.

    The compiled code is cached on disk if a cache folder is writable.
    """
    if getattr(config, "DISABLE_JIT", False):
        return interpret(function)
    options = _supported_options("no_cfunc_wrapper")
    dispatcher = njit(nogil=True, error_model="numpy", **options)(function)
    if source_hash := fingerprint(function.__module__):
        attach_cache(dispatcher, function, source_hash)
    return dispatcher


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels may call. LLVM inlines it into them."""
    options = _supported_options("forceinline", "no_cpython_wrapper", "no_cfunc_wrapper")
    return njit(error_model="numpy", **options)(function)
