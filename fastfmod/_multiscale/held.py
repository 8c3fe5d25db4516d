"""The held-out edges of one split, with the value of each term of the mixture at each."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._evidence.splits import Split
from .._graphs.csr import Csr
from .._kernels.jit import Array
from . import terms
from .terms import DenseTerm, Term

_LEAST_SUM = 0.5
_ENOUGH = 16_000  # edges; more would move the score by under 0.001


class Scaled(NamedTuple):
    """A term times ``scale``: its values at the edges, and its mean under their degree product."""

    term: Term | None
    values: Array
    scale: float
    mean: float


class Held:
    """An undirected edge stands once. The terms are scaled to a sum of 1 under these edges' own J.

    Attributes:
        frequencies: F at each edge; they sum to 1.
        coincidences: The same for C, the chance of drawing one observation twice.
        terms: The terms added so far. The first is the constant D = 1.
    """

    def __init__(self, split: Split) -> None:
        self.split, test = split, split.test
        rows, columns = test.csr.row_indices().astype(np.uint32), test.csr.indices
        frequencies = test.frequencies(0, test.csr.shape[0])
        coincidences = test.coincidences(frequencies)
        if test.undirected:
            kept = np.flatnonzero(rows >= columns)
            rows, columns = rows[kept], columns[kept]
            copies = 1 + (rows != columns)
            frequencies, coincidences = frequencies[kept] * copies, coincidences[kept] * copies
        self.rows, self.columns = rows, columns
        self.frequencies, self.coincidences = frequencies, coincidences
        self.terms = [Scaled(None, np.ones(len(rows), np.float32), 1.0, 1.0)]
        self._same = coincidences.astype(np.float32)

    @cached_property
    def halves(self) -> Array:
        """0 or 1 for each edge, alike for both directions of a pair."""
        low, high = np.minimum(self.rows, self.columns), np.maximum(self.rows, self.columns)
        key: Array = low * np.uint32(0x9E3779B1) + high * np.uint32(0x85EBCA6B)
        key = (key ^ (key >> np.uint32(15))) * np.uint32(0xC2B2AE35)
        return key >> np.uint32(31)

    def some(self, half: int | None, cells: bool) -> Array:
        """Enough edges to weigh the terms on. Loops are left out unless they are ``cells``."""
        wanted = cells | (self.rows != self.columns)
        chosen = np.flatnonzero(wanted if half is None else wanted & (self.halves == half))
        return chosen[:: -(-len(chosen) // _ENOUGH) or 1]

    def margins(self, sizes_from: Split) -> tuple[Array, Array]:
        """For each side, the training margins of a split beside these edges' own."""
        (a, b), (held_a, held_b) = sizes_from.train.margins, self.split.test.margins
        down = np.column_stack([a, held_a]).astype(np.float32)
        return down, down if a is b else np.column_stack([b, held_b]).astype(np.float32)

    def sparse(self, shares: tuple[Csr, Csr], margins: tuple[Array, Array]) -> Scaled:
        return self._scaled(*terms.linked(*shares, margins))

    def dense(self, term: DenseTerm) -> Scaled:
        return self._scaled(term, term.mean(*self.split.test.margins))

    def _scaled(self, term: Term, mean: float) -> Scaled:
        values = term.at(self.rows, self.columns)
        total = (mean - float(np.dot(self._same, values))) / (1 - self.split.test.coincidence)
        # A few held-out edges can miss all of a fine term's mass, which says nothing of its sum.
        scale = 1 / max(total, _LEAST_SUM)
        values *= np.float32(scale)
        return Scaled(term, values, scale, mean * scale)
