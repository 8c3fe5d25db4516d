"""A fit's factors as ordinary arrays, and the memberships that they stand for."""

from typing import NamedTuple

import numpy as np

from .._graphs import tall
from .._graphs.table import Table
from .._kernels.jit import Array
from .fitted import Fitted


class Factors(NamedTuple):
    """D = rows columnsᵀ. ``means`` are both sides' means by degree, as a (2, rank) array."""

    rows: Array
    columns: Array
    means: Array

    @classmethod
    def of(cls, fitted: Fitted, table: Table) -> "Factors":
        sides = (fitted.left, table.row_sums), (fitted.right, table.col_sums)
        means = np.array([tall.column_sums(block, sums / table.total) for block, sums in sides])
        rows = tall.trimmed(fitted.left, fitted.rank)
        columns = rows if fitted.left is fitted.right else tall.trimmed(fitted.right, fitted.rank)
        return cls(rows, columns, means[:, : fitted.rank])

    def memberships(self, side: int, unseen: Array | None = None) -> Array:
        """Each vertex's shares in the communities. Those ``unseen`` take the other side's."""
        factors = self.rows, self.columns
        shares = factors[side] * self.means[1 - side]
        if unseen is not None:
            shares[unseen] = factors[1 - side][unseen] * self.means[side]
        sizes = self.means.prod(axis=0)  # for a vertex of which the fit knows nothing
        shares[~shares.any(axis=1)] = sizes if sizes.any() else 1
        return shares / np.sum(shares, axis=1, keepdims=True)
