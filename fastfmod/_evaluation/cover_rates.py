"""The model by which overlapping communities are scored: a constant, plus θ diag(1/π) θᵀ."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.csr import Csr
from .._holdout.split import Split
from .._multiscale.terms import SparseTerm, term_from_memberships


def cover_term(split: Split, by_fold: list[Any]) -> SparseTerm:
    """Build the term of a stack, from each fold's CSR memberships of all the graph's vertices."""
    linked = np.flatnonzero(split.observations.has_edges)
    rows, columns = (
        Csr.of(sp.block_diag([x[side] for x in by_fold], "csr", np.float32))
        for side in split.graph.split_sides(linked)
    )
    folds = np.repeat(np.arange(len(by_fold)), [x.shape[1] for x in by_fold])
    return term_from_memberships(split, folds, rows, columns, split.tempered.train)
