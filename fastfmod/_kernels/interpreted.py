"""Running kernels as plain Python with Numba's arithmetic, for when ``NUMBA_DISABLE_JIT=1``."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

# Maps each narrow scalar type to its 64-bit counterpart.
_WIDE_TYPES: dict[type, Any] = {np.float32: np.float64}
_WIDE_TYPES |= dict.fromkeys((np.int8, np.int16, np.int32), np.int64)
_WIDE_TYPES |= dict.fromkeys((np.uint8, np.uint16, np.uint32), np.uint64)


class InterpretedVector(np.ndarray):
    """The stand-in for a SIMD vector.

    As in compiled code, arithmetic keeps the vector's dtype, and ``a += b`` makes a new vector
    instead of changing other references to ``a``.
    """

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)
        result = getattr(ufunc, method)(*(np.asarray(x, self.dtype) for x in inputs), **options)
        return result.view(InterpretedVector) if result.ndim else np.float64(result)


class _WideningArray(np.ndarray):
    """An array that returns its entries in 64 bits, as compiled sums and products use them."""

    def __getitem__(self, index: Any) -> Any:
        entry = super().__getitem__(index)
        return _WIDE_TYPES[type(entry)](entry) if type(entry) in _WIDE_TYPES else entry


def interpret(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a kernel to run in Python.

    As in compiled code, integer overflow and division by zero give no warning.
    """

    @wraps(function)
    def kernel(*args: Any, **kwargs: Any) -> Any:
        # NumPy 1 gives a float for the sum of a signed and an unsigned integer.
        if np.__version__.startswith("1."):
            raise RuntimeError(
                "with NUMBA_DISABLE_JIT set, fastfmod needs NumPy 2: unset it, or upgrade NumPy"
            )
        with np.errstate(all="ignore"):
            return function(*map(_wrap_narrow_array, args), **kwargs)

    return kernel


def _wrap_narrow_array(argument: Any) -> Any:
    if hasattr(argument, "_make"):  # A named tuple.
        return argument._make(map(_wrap_narrow_array, argument))
    is_narrow = isinstance(argument, np.ndarray) and argument.dtype.type in _WIDE_TYPES
    return argument.view(_WideningArray) if is_narrow else argument
