"""Numba's arithmetic in plain Python, for when its JIT is off."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

_WIDER: dict[type, Any] = {np.float32: np.float64}
_WIDER |= dict.fromkeys((np.int8, np.int16, np.int32), np.int64)
_WIDER |= dict.fromkeys((np.uint8, np.uint16, np.uint32), np.uint64)


class Value(np.ndarray):
    """A vector. It keeps its type, and ``a += b`` spares any alias of ``a``."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)
        result = getattr(ufunc, method)(*(np.asarray(x, self.dtype) for x in inputs), **options)
        return result.view(Value) if result.ndim else np.float64(result)


class _Narrow(np.ndarray):
    """An array whose entries are read in 64 bits, as compiled sums and products take them."""

    def __getitem__(self, place: Any) -> Any:
        entry = super().__getitem__(place)
        return _WIDER[type(entry)](entry) if type(entry) in _WIDER else entry


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like compiled code, it wraps integers around and divides by zero in silence."""

    @wraps(function)
    def kernel(*arguments: Any, **named: Any) -> Any:
        if np.__version__.startswith("1."):  # it adds signed to unsigned integers as floats
            raise RuntimeError(
                "with NUMBA_DISABLE_JIT set, fastfmod needs NumPy 2: unset it, or upgrade NumPy"
            )
        with np.errstate(all="ignore"):
            return function(*map(_widening, arguments), **named)

    return kernel


def _widening(argument: Any) -> Any:
    narrow = isinstance(argument, np.ndarray) and argument.dtype.type in _WIDER
    return argument.view(_Narrow) if narrow else argument
