"""An array that grows in place, so that a column read in parts is never held twice."""

import numpy as np

from ..._kernels.jit import Array
from ..._runtime import memory

# The least memory that reading needs for an edge: its two ends, and one entry of the matrix.
MIN_BYTES_PER_EDGE = 12
# The array grows to 1/32 more than it must hold.
# A lower divisor resizes less often; a higher one reserves less memory.
_SPARE_DIVISOR = 32
_INT32 = np.iinfo(np.int32)


class GrowingArray:
    """A 1-D array to which parts are appended. Its dtype widens as the parts require.

    Integers take 32 bits while they fit, and equal strings share one object.

    Parameters
    ----------
    expected : int, default=0
        The number of rows to reserve at first. Rows that are never written take no memory.
    """

    def __init__(self, expected: int = 0) -> None:
        self._expected = expected
        self._array: Array = np.empty(0, np.int32)
        self._strings: dict[str, str] = {}
        self.size = 0

    def append(self, part: Array) -> None:
        if not len(part):
            return
        part = self._compact(part)
        stop = self.size + len(part)
        if self.size:
            dtype = _lossless_dtype(self._array.dtype, part.dtype)
            self._array = self._array.astype(dtype, copy=False)
        else:
            dtype = part.dtype
            self._array = np.empty(self._expected + self._expected // _SPARE_DIVISOR, dtype)
        if stop > len(self._array):
            capacity = stop + stop // _SPARE_DIVISOR
            memory.require((capacity - self.size) * dtype.itemsize, f"reading on from row {stop:,}")
            # The operating system remaps the pages of a large array, and does not copy them.
            self._array.resize(capacity, refcheck=False)
        self._array[self.size : stop] = part
        self.size = stop

    def take(self) -> Array:
        """Return the array, trimmed to its size, and keep no reference to it."""
        array, self._array = self._array, np.empty(0, np.int32)
        array.resize(self.size, refcheck=False)
        return array

    def _compact(self, part: Array) -> Array:
        """Return a part in the form in which it is stored. Masked values become None."""
        if np.ma.is_masked(part):
            return np.array(part.tolist(), object)
        if part.dtype == np.int32:
            return part
        if part.dtype.kind in "iu" and _INT32.min <= part.min() <= part.max() <= _INT32.max:
            return part.astype(np.int32)
        if part.dtype == object and set(map(type, part)) == {str}:
            return np.fromiter(map(self._strings.setdefault, part, part), object, len(part))
        return part


def _lossless_dtype(first: np.dtype, second: np.dtype) -> np.dtype:
    """Return a dtype that holds the values of both dtypes exactly.

    NumPy's own promotion would round large integers to floats, and turn numbers into strings.
    """
    # A float64 ("d") holds every int32 ("i").
    is_exact = first.kind == second.kind or {first.char, second.char} <= {"i", "d"}
    return np.result_type(first, second) if is_exact else np.dtype(object)
