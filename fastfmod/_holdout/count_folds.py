"""Deal the weights of a sparse matrix into folds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

FOLDS = 5


def folds(matrix: Any, unit: str, rng: np.random.Generator) -> Iterator[tuple[Any, Any]]:
    """Each fold's training and held-out matrix; every observation is held out once.

    Unlike a list of observations, this costs memory for each entry and not for each count.
    """

    def with_data(data: Any) -> Any:
        part = sp.csr_array((data, matrix.indices, matrix.indptr), matrix.shape, np.float64, True)
        part.eliminate_zeros()
        return part

    waiting = matrix.data.astype(np.int64) if unit == "edges" else np.ones(matrix.nnz, np.int64)
    for remaining in range(FOLDS, 0, -1):
        drawn = rng.binomial(waiting, 1 / remaining)
        waiting -= drawn
        held = drawn if unit == "edges" else drawn * matrix.data
        yield with_data(matrix.data - held), with_data(held)
