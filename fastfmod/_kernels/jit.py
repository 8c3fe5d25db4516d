"""How every kernel is compiled and cached."""

import zlib
from collections.abc import Callable
from importlib.resources import files
from typing import Any, TypeAlias

import numpy as np
from numba import njit

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

# Numba's cache notices edits to a kernel's own file only. A digest of the files that kernels
# call into goes in the cache's file name, so that editing one of them recompiles too.
_SHARED = ("jit.py", "hashing.py", "lowering.py", "vector.py", "neighbours.py")
_DIGEST = zlib.crc32(b"".join(files(__package__).joinpath(name).read_bytes() for name in _SHARED))


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, without the GIL; cache on disk where some folder is writable."""
    function.__qualname__ += f"_{_DIGEST:08x}"
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that only kernels call. LLVM inlines it."""
    return njit(
        error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )(function)
