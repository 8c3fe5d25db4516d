"""How many singular vectors are more than noise: by held-out edges, or by shuffles."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._graphs import tall
from .._graphs.table import Table
from .._kernels import holdout, lanczos
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.parallel import run
from ..linalg._subspace import regularised
from .observations import Observations
from .saturation import expected_agreement
from .spectrum import Spectrum

LEVEL = 0.01  # the chance of finding structure in noise
FIRST_WIDTH = 16
_SHUFFLES, _LANCZOS_STEPS = 199, 40
_TAIL = 4  # real graphs have misses, so this many in a row are needed to end the search
_GAP = 0.9  # or a fall of the singular values to this share


@dataclass(frozen=True)
class Evidence:
    """A statistic for each vector, and the bar that it must pass."""

    name: str
    statistics: Array
    bar: float
    p_value: float
    open_ended: bool  # the last vectors still pass, so there may be more
    clear_cut: bool = False  # a gap in the singular values follows the last that passes

    @property
    def bound(self) -> int:
        """1 + the number of vectors up to the last that passes."""
        return _count(self.statistics > self.bar) + 1


def _count(passed: Array) -> int:
    return int(np.flatnonzero(passed)[-1]) + 1 if passed.any() else 0


def _usable(spectrum: Spectrum) -> int:
    """The vectors that are more than rounding. Taking out the degrees costs one dimension."""
    return min(int(np.sum(spectrum.values > 1e-5)), min(spectrum.table.csr.shape) - 1)


def by_held_out_edges(spectrum: Spectrum, test: Table) -> Evidence:
    """Cross-validated eigenvalues (Chen, Roch, Rohe and Yu), at a family-wise level."""
    left, right, csr, count = spectrum.left, spectrum.right, test.csr, _usable(spectrum)
    sides = (left, test.row_sums), (right, test.col_sums)
    centres = np.array([tall.column_sums(block, sums / test.total) for block, sums in sides])
    operands = csr.indptr, csr.indices, csr.data, left, right, centres.astype(np.float32)
    options = test.quantum is not None, width_of(left)
    sums = tall.summed(holdout.agreement, csr.chunks, centres.shape, *operands, *options)
    if test.quantum is None:
        forced = expected_agreement(spectrum.table, test, left, right, centres)
        sums[0] -= np.maximum(forced, 0)  # weights may not saturate, so it only ever excuses
    products, variances = sums[:, :count]
    variances *= (test.quantum or 1) * (2 if test.undirected else 1)
    z = np.divide(products, np.sqrt(variances), out=np.zeros(count), where=variances > 0)
    bar = -NormalDist().inv_cdf(LEVEL / max(count, 1))
    p_value = min(1.0, count * math.erfc(z.max() / math.sqrt(2)) / 2) if count else 1.0
    found, values = _count(z > bar), spectrum.values
    gap = 0 < found < len(values) and bool(values[found] < _GAP * values[found - 1])
    open_ended = count == len(values) and found > count - _TAIL and not gap
    return Evidence("z on held-out edges", z, bar, p_value, open_ended, gap)


def shuffled_tops(observations: Observations, rng: np.random.Generator) -> Array:
    """The top singular value of each of many shuffles, in rising order."""

    def top(rng: np.random.Generator) -> float:
        rows, columns, weights = observations.shuffled(rng).entries()
        weights = weights / weights.mean()
        sides = []
        for ends, size in zip((rows, columns), observations.shape, strict=True):
            degrees = np.bincount(ends, weights, size)
            present = np.flatnonzero(degrees)  # isolated vertices would only slow the steps
            roots = np.sqrt(regularised(degrees[present]))
            pull = roots * degrees[present] / math.sqrt(weights.sum())
            sides.append((np.cumsum(degrees > 0)[ends] - 1, roots, pull))
        (rows, row_roots, row_pull), (columns, col_roots, col_pull) = sides
        weights *= row_roots[rows] * col_roots[columns]
        vectors = np.zeros(len(row_pull)), rng.standard_normal(len(col_pull))
        norms = np.zeros(2 * _LANCZOS_STEPS + 1)
        lanczos.bidiagonalise(rows, columns, weights, row_pull, col_pull, *vectors, norms)
        bidiagonal = np.diag(norms[1::2]) + np.diag(norms[2:-1:2], 1)
        return math.sqrt(max(np.linalg.eigvalsh(bidiagonal.T @ bidiagonal)[-1], 0))

    return np.sort(run(top, rng.spawn(_SHUFFLES)))


def by_shuffles(spectrum: Spectrum, tops: Array) -> Evidence:
    """Each singular value against the top ones of the shuffles."""
    values = spectrum.values[: _usable(spectrum)]
    tops = tops * (1 + 1e-4)  # a tie, as in a graph that no swap can change, is not evidence
    p_value = (1 + int(np.sum(tops >= values.max(initial=0)))) / (len(tops) + 1)
    bar = float(tops[-round(LEVEL * (len(tops) + 1))])
    if p_value <= LEVEL:
        # The second largest of the shuffles makes an exact test, but it jumps with the seed. Once
        # it has shown structure, the count goes by the same quantile of a fitted normal law.
        bar = min(bar, NormalDist().inv_cdf(1 - LEVEL) * float(tops.std()) + float(tops.mean()))
    open_ended = len(values) == len(spectrum.values) and bool(values[-1] > bar)
    return Evidence("singular value", values, bar, p_value, open_ended)
