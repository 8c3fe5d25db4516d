"""A column that comes in parts, and is never held twice."""

import numpy as np

from ..._kernels.jit import Array
from ..._runtime import memory

LEAST_EDGE_BYTES = 12  # while it is read: its two ends, and one entry of the matrix
_NARROW = np.iinfo(np.int32)


class Growing:
    """Integers take 32 bits while they fit, and equal texts are one object."""

    def __init__(self, expected: int = 0) -> None:
        self._expected = expected  # rows; room that is never written takes no memory
        self._array: Array = np.empty(0, np.int32)
        self._texts: dict[str, str] = {}
        self.size = 0

    def append(self, part: Array) -> None:
        if not len(part):
            return
        part, end = self._compact(part), self.size + len(part)
        dtype = _common(self._array.dtype, part.dtype) if self.size else part.dtype
        if not self.size:
            self._array = np.empty(self._expected + self._expected // 32, dtype)
        self._array = self._array.astype(dtype, copy=False)
        if end > len(self._array):
            room = end + end // 32
            memory.require((room - self.size) * dtype.itemsize, f"reading on from row {end:,}")
            self._array.resize(room, refcheck=False)  # the system moves the pages, not their bytes
        self._array[self.size : end], self.size = part, end

    def take(self) -> Array:
        """Return the column, and let go of it."""
        array, self._array = self._array, np.empty(0, np.int32)
        array.resize(self.size, refcheck=False)
        return array

    def _compact(self, part: Array) -> Array:
        if np.ma.is_masked(part):
            return np.array(part.tolist(), object)
        if part.dtype == np.int32:
            return part
        if part.dtype.kind in "iu" and _NARROW.min <= part.min() <= part.max() <= _NARROW.max:
            return part.astype(np.int32)
        if part.dtype == object and set(map(type, part)) == {str}:
            return np.fromiter(map(self._texts.setdefault, part, part), object, len(part))
        return part


def _common(first: np.dtype, second: np.dtype) -> np.dtype:
    """NumPy would round large integers to floats, and turn numbers into text."""
    exact = first.kind == second.kind or {first.char, second.char} <= {"i", "d"}
    return np.result_type(first, second) if exact else np.dtype(object)
