"""An array that grows in place, so that a column read in parts is never held twice."""

from collections import defaultdict
from itertools import count
from typing import Any

import numpy as np

from ..._kernels.jit import Array
from ..._runtime import memory
from ..values import Coded, array_of
from .names import as_coded

# The least memory that reading needs for an edge: its two ends, and one entry of the matrix.
MIN_BYTES_PER_EDGE = 12
# The array grows to 1/32 more than it must hold.
# A lower divisor resizes less often; a higher one reserves less memory.
_SPARE_DIVISOR = 32
_INT32 = np.iinfo(np.int32)


class GrowingArray:
    """A 1-D array to which parts are appended. Its dtype widens as the parts require.

    Integers take 32 bits while they fit. Text and mixed types are stored as codes.

    Parameters
    ----------
    expected : int, default=0
        The number of rows to reserve at first. Rows that are never written take no memory.
    """

    def __init__(self, expected: int = 0) -> None:
        self._expected = expected
        self._array: Array = np.empty(0, np.int32)
        self._code_of: defaultdict[Any, int] = defaultdict(count().__next__)
        self.size = 0

    def append(self, column: Coded | Array) -> None:
        """Append a part, in the form that ``encode`` returns."""
        part = self._compact(column)
        if not len(part):
            return
        stop = self.size + len(part)
        if self.size:
            dtype = np.result_type(self._array, part)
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

    def take(self) -> Any:
        """Return the array or the codes, trimmed to their size, and keep no reference to them."""
        array, self._array = self._array, np.empty(0, np.int32)
        array.resize(self.size, refcheck=False)
        return Coded(array, array_of(self._code_of)) if self._code_of else array

    def _compact(self, part: Coded | Array) -> Array:
        """Return a part in the form in which it is stored."""
        if not isinstance(part, Coded) and not self._code_of:
            if part.dtype.kind in "iu" and part.dtype != np.int32 and _fits_int32(part):
                part = part.astype(np.int32)
            # NumPy would round large integers to floats. A float64 ("d") holds every int32 ("i").
            old, new = self._array.dtype, part.dtype
            if not self.size or old.kind == new.kind or {old.char, new.char} <= {"i", "d"}:
                return part
        if self.size and not self._code_of:
            self._array = self._to_codes(self._array[: self.size])
        return self._to_codes(part)

    def _to_codes(self, part: Coded | Array) -> Array:
        codes, names = as_coded(part)
        return np.fromiter(map(self._code_of.__getitem__, names.tolist()), np.int32)[codes]


def _fits_int32(integers: Array) -> bool:
    return bool(_INT32.min <= integers.min(initial=0) <= integers.max(initial=0) <= _INT32.max)
