"""The dual sum, Σ gain(D)·F − cost(D)·J."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._graphs import tall
from .._graphs.csr import read_only
from .._graphs.table import Table
from .._kernels import pairs
from .._kernels.jit import Array
from .._runtime.parallel import run
from . import pair_sums
from .divergences import BUILT_IN, KL, PEARSON, Divergence, floored


@dataclass(frozen=True)
class Precision:
    """Every pair is priced up to ``exact_pairs``; beyond, pairs are sampled down to ``error``."""

    exact_pairs: float
    error: float = 0.0018


FINE = Precision(1e8)


@dataclass(frozen=True)
class Dual:
    """A dual sum, a bound on its sampling error, and its standard error as a mean over edges."""

    value: float
    sampling_error: float = 0.0
    stderr: float = 0.0


def evaluate(
    table: Table,
    left: Array,
    right: Array,
    rank: int,
    f: Divergence,
    precision: Precision = FINE,
    *,
    signed: bool = False,
) -> Dual:
    """The dual sum at D = left rightᵀ. ``signed`` factors may be negative."""
    return evaluate_each(table, left, right, rank, [f], precision, signed=signed)[0]


def evaluate_each(
    table: Table,
    left: Array,
    right: Array,
    rank: int,
    fs: Sequence[Divergence],
    precision: Precision = FINE,
    *,
    signed: bool = False,
) -> list[Dual]:
    """The same for several f, in one pass over the edges."""
    halve = left is right and table.undirected
    units = table.total, table.event_weight or 0.0, table.event_weight is not None

    def edge_sums(rows: tuple[int, int]) -> list[Array]:
        csr, loops = table.csr.lower_triangle(*rows) if halve else (table.csr.rows(*rows), None)
        values = tall.edge_values(csr, left[slice(*rows)], right, 0, csr.shape[0])
        return [terms_of(f, csr.weights, values, loops) for f in fs]

    def terms_of(f: Divergence, weights: Array, values: Array, loops: Array | None) -> Array:
        values = floored(f, values if BUILT_IN.get(f.name) is f else values.astype(np.float64))
        terms = weights, *(np.asarray(term(values), values.dtype) for term in (f.gain, f.cost))
        sums = np.array(pairs.edge_terms(*terms, *units))
        if loops is None:
            return sums
        on_diagonal = (
            read_only(weights[loops * (len(weights) > 1)]),
            terms[1][loops],
            terms[2][loops],
        )
        return 2 * sums - pairs.edge_terms(*on_diagonal, *units)

    def dual(f: Divergence, sums: Array) -> Dual:
        gain, same, same_cost = sums
        scale = 1 / (1 - same)
        cost, error = mean_cost(f, left, right, a, b, rank, precision, signed=signed)
        return Dual(float(gain - (cost - same_cost) * scale), float(error * scale))

    a, b = table.margins
    return list(map(dual, fs, np.sum(run(edge_sums, table.csr.chunks), axis=0)))


def mean_cost(
    f: Divergence,
    left: Array,
    right: Array,
    a: Array,
    b: Array,
    rank: int,
    precision: Precision,
    *,
    signed: bool = False,
    links: Array | None = None,
) -> tuple[float, float]:
    """Return Σ a b cost(D) over all pairs, and a bound on its sampling error.

    D is left diag(links) rightᵀ, and the links are 1 by default.
    """
    links = np.ones(left.shape[1], left.dtype) if links is None else links
    if f is PEARSON or (f is KL and not signed):
        return pair_sums.by_moments(f, left, links, right, a, b), 0.0
    if len(left) * len(right) <= precision.exact_pairs:
        return pair_sums.exactly(f, left * links, right, a, b, rank), 0.0
    return pair_sums.by_sampling(f, left, links, right, a, b, rank, precision.error)
