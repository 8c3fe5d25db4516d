"""The dual sum, Σ gain(D)·F − cost(D)·J."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._graphs import tall
from .._graphs.csr import frozen
from .._graphs.table import Table
from .._kernels import pairs
from .._kernels.jit import Array
from .._runtime.parallel import run
from . import pair_sums
from .divergences import BUILT_IN, KL, PEARSON, Divergence, floored


@dataclass(frozen=True)
class Care:
    """Every pair is priced up to ``exact_pairs``; beyond, pairs are sampled down to ``error``."""

    exact_pairs: float
    error: float = 0.0018


FINE = Care(1e8)
ROUGH = Care(4e6, 0.004)  # for sums on a split of the edges, whose own noise is greater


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
    care: Care = FINE,
    *,
    signed: bool = False,
) -> Dual:
    """The dual sum at D = left rightᵀ. ``signed`` factors may be negative."""
    built_in, halve = BUILT_IN.get(f.name) is f, left is right and table.undirected
    units = table.total, table.quantum or 0.0, table.quantum is not None

    def edge_sums(rows: tuple[int, int]) -> Array:
        csr, loops = table.csr.lower_triangle(*rows) if halve else (table.csr.rows(*rows), None)
        values = tall.edge_values(csr, left[slice(*rows)], right, 0, csr.shape[0])
        values = floored(f, values if built_in else values.astype(np.float64))
        terms = csr.data, *(np.asarray(term(values), values.dtype) for term in (f.gain, f.cost))
        sums = np.array(pairs.edge_terms(*terms, *units))
        if loops is None:
            return sums
        on_diagonal = frozen(terms[0][loops]), terms[1][loops], terms[2][loops]
        return 2 * sums - pairs.edge_terms(*on_diagonal, *units)

    # Summing the margins is serial, so it runs beside the edges.
    by_moments = f is PEARSON or (f is KL and not signed)
    sampled = not by_moments and len(left) * len(right) > care.exact_pairs
    tasks: list[Callable[[], Any]] = [partial(_margins, table, cumulative=sampled)]
    tasks += [partial(edge_sums, rows) for rows in table.csr.chunks]
    margins, *sums = run(lambda task: task(), tasks)
    gain, same, same_cost, *moments = np.sum(sums, axis=0)
    error, scale = 0.0, 1 / (1 - same)
    if sampled:
        cost, error = pair_sums.by_sampling(f, left, right, margins, rank, care.error)
    elif by_moments:
        cost = pair_sums.by_moments(f, left, right, margins[0], margins[1])
    else:
        cost = pair_sums.exactly(f, left, right, margins[0], margins[1], rank)
    variance = moments[1] - 2 * gain * moments[0] + gain**2 * same
    stderr = math.sqrt(max(variance, 0) * scale * (2 if table.undirected else 1))
    return Dual(float(gain - (cost - same_cost) * scale), float(error * scale), stderr)


def _margins(table: Table, cumulative: bool) -> list[Array]:
    """a and b, or their running sums."""
    sides = [table.row_sums] if table.undirected else [table.row_sums, table.col_sums]
    margins = [(np.cumsum(sums) if cumulative else sums) / table.total for sums in sides]
    return [margins[0], margins[-1]]
