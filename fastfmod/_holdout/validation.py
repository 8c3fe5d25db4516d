"""A sample of the validation edges in COO form, on which models are compared."""

import math
from dataclasses import dataclass

import numpy as np

from .._graphs.table import Table
from .._kernels.jit import Array

# A gain is significant above this many standard errors, which chance reaches about 2% of the time.
# Higher keeps the simpler model more often; lower follows noise more often.
SIGNIFICANT_Z = 2
# The size of the sample. More edges take longer, and would move a comparison by under 0.001 nats.
_MAX_EDGES = 32_000


@dataclass(frozen=True)
class ValidationSample:
    """An evenly spaced sample of the validation edges of all folds.

    An undirected edge is listed at most once.

    Attributes
    ----------
    rows, columns : ndarray
        The ends of each edge, as positions in the stack.
    weights : ndarray
        The weights of the edges, scaled to sum to 1.
    variances : ndarray
        The weight of each edge's squared deviation in the variance of a mean over the edges. It
        allows for the dependence between the folds.
    inflation : float
        The factor in ``variances`` that does so.
    """

    rows: Array
    columns: Array
    weights: Array
    variances: Array
    inflation: float

    @classmethod
    def of(cls, table: Table, variance_inflation: float) -> "ValidationSample":
        """Sample the edges of a validation table."""
        csr = table.csr
        max_entries = 2 * _MAX_EDGES if table.undirected else _MAX_EDGES
        kept = np.arange(0, csr.nnz, math.ceil(csr.nnz / max_entries))
        rows = csr.row_indices()[kept]
        if table.undirected:
            # Keep one direction of each edge. The parity of u + v picks which, so that neither
            # side of a model is favoured.
            columns = csr.indices[kept]
            is_picked = ((rows > columns) == (rows + columns) % 2) | (rows == columns)
            kept, rows = kept[is_picked], rows[is_picked]
        total = csr.data[kept].sum(dtype=np.float64)
        weights = (csr.data[kept] / total).astype(np.float32)
        observation_weights = table.event_weight / total if table.event_weight else weights
        variances = variance_inflation * weights * observation_weights
        return cls(
            rows.astype(np.uint32), csr.indices[kept], weights, variances, variance_inflation
        )

    @property
    def significant_gain(self) -> float:
        """The gain in log-likelihood at which a likelihood-ratio test is significant."""
        return SIGNIFICANT_Z**2 / 2 * float(self.variances.sum())

    def log_likelihood(self, ratios: Array) -> float:
        """Return the mean of log D, given D at the edges: the log-likelihood above the null's."""
        return float(np.sum(np.log(ratios) * self.weights, dtype=np.float64))

    def log_likelihood_gain(self, first: Array, second: Array) -> tuple[float, float]:
        """Return the first model's log-likelihood minus the second's, and its standard error.

        Each model is given as its D at the edges. In the error, no edge counts further below the
        mean than the highest is above it. A stray edge between two cliques already lowers the
        gain, and would hide the rest of it by its variance.
        """
        differences = np.log(first / second)
        mean = float(self.weights @ differences)
        deviations = np.maximum(differences - mean, mean - differences.max())
        return mean, math.sqrt(self.variances @ deviations**2)
