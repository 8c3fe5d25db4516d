"""Hash tables that number integers or names in order of first appearance, a block at a time."""

import numpy as np

from ..._kernels import tokens
from ..._kernels.jit import Array
from ..._runtime.parallel import run_spans, spans

# The first size of a table, a power of 2.
# A higher value wastes memory on few names; a lower one makes the table grow more often.
_FIRST_TABLE = 1 << 12


class KeyTable:
    """The codes of the int64 keys so far."""

    def __init__(self) -> None:
        self._rows = np.full((_FIRST_TABLE, 2), -1, np.int64)  # key and code; -1 marks a free row
        self.size = 0

    def encode(self, keys: Array) -> Array:
        """Return the code of each key. A new key gets the next code."""
        codes, start = np.empty(len(keys), np.int32), 0
        while True:
            n_done, self.size = tokens.intern(keys[start:], self._rows, self.size, codes[start:])
            start += n_done
            if start == len(keys):
                return codes
            known = self.keys()  # The table is too full, so move them to a larger one.
            self._rows = np.full((4 * len(self._rows), 2), -1, np.int64)
            tokens.intern(known, self._rows, 0, np.empty(self.size, np.int32))

    def keys(self) -> Array:
        """Return the key of each code."""
        occupied = self._rows[self._rows[:, 1] >= 0]
        keys = np.empty(self.size, np.int64)
        keys[occupied[:, 1]] = occupied[:, 0]
        return keys


class NameTable:
    """The codes of the names so far, and one copy of each name's bytes."""

    def __init__(self) -> None:
        self._hashes = KeyTable()
        self._offsets, self._bytes = np.zeros(1, np.int64), np.empty(0, np.uint8)

    def encode(self, text: Array, hashes: Array, cell_refs: Array) -> Array | None:
        """Return the code of each cell of a text, or None if two names share a hash."""
        n_known = self._hashes.size
        codes = self._hashes.encode(hashes)
        # The operating system remaps the pages of a large array, and does not copy them.
        self._offsets.resize(self._hashes.size + 1, refcheck=False)
        new_cells = np.empty(self._hashes.size - n_known, np.int64)
        tokens.find_new_cells(codes, cell_refs, n_known, new_cells, self._offsets)
        self._bytes.resize(self._offsets[-1], refcheck=False)
        tokens.copy_names(text, new_cells, self._offsets[n_known:], self._bytes)
        halves = spans(len(codes), len(codes) // 2 + 1)
        cells = text, cell_refs, codes, self._offsets, self._bytes
        return codes if all(run_spans(tokens.names_match, halves, *cells)) else None

    def names(self) -> Array:
        """Return the name of each code."""
        return np.array(self._bytes.tobytes().decode().split("\n")[:-1], object)
