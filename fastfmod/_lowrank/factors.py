"""A fit's factors as ordinary arrays, and the community memberships that they imply."""

from typing import NamedTuple

import numpy as np

from .._graphs import tall
from .._graphs.table import Table
from .._kernels.jit import Array
from .solver import SolverResult


class Factors(NamedTuple):
    """The factors of D = rows columnsᵀ, without padding.

    ``means`` is (2, rank). It holds the degree-weighted column means of ``rows`` and ``columns``.
    """

    rows: Array
    columns: Array
    means: Array

    @classmethod
    def of(cls, fitted: SolverResult, table: Table) -> "Factors":
        """Remove the padding from a fit's blocks. The result may share their memory."""
        sides = (fitted.left, table.row_sums), (fitted.right, table.col_sums)
        means = np.array([tall.column_sums(block, sums / table.total) for block, sums in sides])
        rows = tall.strip_padding(fitted.left, fitted.rank)
        columns = (
            rows if fitted.left is fitted.right else tall.strip_padding(fitted.right, fitted.rank)
        )
        return cls(rows, columns, means[:, : fitted.rank])

    def memberships(self, side: int, from_other_side: Array | None = None) -> Array:
        """Return the share of each vertex in each community. Each row sums to 1.

        ``side`` is 0 for the rows and 1 for the columns. ``from_other_side`` selects vertices of a
        directed graph that have no edges on this side. They take the other side's memberships.
        """
        factors = self.rows, self.columns
        shares = factors[side] * self.means[1 - side]
        if from_other_side is not None:
            shares[from_other_side] = factors[1 - side][from_other_side] * self.means[side]
        # A vertex whose factors are all 0 belongs to each community in proportion to its size.
        sizes = self.means.prod(axis=0)
        shares[~shares.any(axis=1)] = sizes if sizes.any() else 1
        return shares / np.sum(shares, axis=1, keepdims=True)
