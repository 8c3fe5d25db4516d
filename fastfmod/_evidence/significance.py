"""Whether singular vectors or partitions are more than noise: by held-out edges, or shuffles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._graphs import tall
from .._kernels import holdout, lanczos
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.parallel import run
from ..linalg._subspace import regularised
from .observations import Observations
from .saturation import Saturation
from .spectrum import Spectrum
from .splits import Split

LEVEL = 0.01  # the chance of finding structure in noise
FIRST_WIDTH = 16
_SHUFFLES, _LANCZOS_STEPS = 199, 40
_LEADING = 4  # structure seldom shows in a later vector alone, so those get less of the level
_TAIL = 4  # real graphs have misses, so this many in a row are needed to end the search
_GAP = 0.9  # or a fall of the singular values to this share
_ECHOES = 2  # a hollow diagonal also weakens the vectors that its echo is reckoned from
_WORTH = 2.4  # the z that a vector must add, once one has passed
# Shares of the clearest vector's reliability. Under the first, a vector is a few heavy edges with
# a trace of the others. A long tail of faint ones makes the fit predict worse, so it ends where it
# falls under the second by so many standard errors.
_UNRELIABLE, _RELIABLE, _DOUBT = 0.1, 0.45, 1.5


@dataclass(frozen=True)
class Evidence:
    """A statistic for each vector, the bar that one must pass, and how many of them count."""

    name: str
    statistics: Array
    bar: float
    p_value: float
    count: int
    open_ended: bool  # the last vectors still count, so there may be more
    clear_cut: bool = False  # a gap in the singular values follows the last that counts

    @property
    def trailing(self) -> bool:
        """Whether the last vectors hint at more, though they may not count."""
        hint = self.statistics[-_TAIL:].sum() > _TAIL * _WORTH / 2 + _WORTH
        return self.open_ended or bool(hint and not self.clear_cut)

    @property
    def bound(self) -> int:
        return self.count + 1


def upper_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


def _usable(spectrum: Spectrum) -> int:
    """The vectors that are more than rounding. Taking out the degrees costs one dimension."""
    return min(int(np.sum(spectrum.values > 1e-5)), min(spectrum.table.csr.shape) - 1)


def by_held_out_edges(
    split: Split, saturation: Saturation | None, tries: int, spectrum: Spectrum
) -> Evidence:
    """Cross-validated eigenvalues (Chen, Roch, Rohe and Yu), at a family-wise level.

    ``tries`` is the number of spectra that get this test.
    """
    left, right, test, csr = spectrum.left, spectrum.right, split.test, split.tested
    count, values = _usable(spectrum), spectrum.values
    sides = (left, test.row_sums), (right, test.col_sums)
    centres = np.array([tall.column_sums(block, sums / test.total) for block, sums in sides])
    operands = csr.indptr, csr.indices, csr.data, left, right, centres.astype(np.float32)
    options = test.quantum is not None, width_of(left)
    sums = tall.summed(holdout.agreement, csr.chunks, centres.shape, *operands, *options)
    if saturation:  # weights may not saturate, so it only ever excuses
        sums[0] -= np.maximum(saturation.of_vectors(test, left, right, centres), 0)
    if split.hollow:
        sums[0, : len(values)] -= _ECHOES * spectrum.echoes(sums[0, : len(values)])
    products, variances = sums[:, :count]
    variances *= (test.quantum or 1) * split.redundancy
    z = np.divide(products, np.sqrt(variances), out=np.zeros(count), where=variances > 0)
    bar = -NormalDist().inv_cdf(LEVEL / max(count * tries, 1))
    tails = [upper_tail(x) * max(1, place / _LEADING) for place, x in enumerate(z.tolist(), 1)]
    p_value = min(1.0, count * tries * min(tails)) if count else 1.0
    found, gap = 0, False
    if p_value > LEVEL:
        bar = float(z.max(initial=bar))
    else:
        # The z that each would have, if held-out edges bore its value out as they do the clearest.
        full = values[:count] ** 2 / np.sqrt(variances + 1e-30)
        full *= z.max() / full[z.argmax()]
        found = _counted(z, bar, _UNRELIABLE * full)
        gap = found < len(values) and bool(values[found] < _GAP * values[found - 1])
        if found > FIRST_WIDTH and not gap:
            found = max(_counted(z, bar, _RELIABLE * full - _DOUBT), FIRST_WIDTH)
    open_ended = count == len(values) and found > count - _TAIL and not gap
    return Evidence("z on held-out edges", z, bar, p_value, found, open_ended, gap)


def _counted(z: Array, bar: float, worth: Array) -> int:
    """The vectors up to the first that passes, and on to the peak of the running surplus.

    The last that passes would jump with the seed.
    """
    first = int(np.argmax(z > bar))
    surplus = z - np.clip(worth, _WORTH, np.maximum(z, 0) + _WORTH)
    return first + 1 + int(np.argmax(np.cumsum(surplus[first:])))


def partition_z(
    rows: Array, columns: Array, count: int, split: Split, saturation: Saturation | None
) -> float:
    """How far the held-out weight inside the communities is above chance; normal on noise."""
    test = split.test
    a, b = (
        np.bincount(labels, sums / test.total, count)
        for labels, sums in ((rows, test.row_sums), (columns, test.col_sums))
    )
    arguments = rows, columns, a, b, float(a @ b), test.quantum is not None
    product, variance = np.sum(split.tested.map(holdout.partition_agreement, *arguments), axis=0)
    if saturation:
        product -= max(saturation.of_partition(test, rows, columns, count), 0)
    variance *= (test.quantum or 1) * split.redundancy
    return float(product / math.sqrt(variance)) if variance > 1e-12 else 0.0


def block_rank(rows: Array, columns: Array, count: int, split: Split) -> int:
    """How many eigenvalues of the held-out weights between these groups stand above the noise.

    The groups know nothing of those edges, so the graph's rank is at least that.
    """
    csr, test = split.tested, split.test
    cells = rows[csr.row_indices()] * count + columns[csr.indices]
    blocks = np.bincount(cells, csr.data, count * count).reshape(count, count)
    down, across = (
        np.maximum(np.bincount(labels, sums, count), 1e-30) ** -0.5
        for labels, sums in ((rows, test.row_sums), (columns, test.col_sums))
    )
    scaled = blocks * np.outer(down, across)
    values = np.linalg.eigvalsh(scaled + scaled.T) / 2
    return int(np.sum(values > 2.5 * math.sqrt(count * test.coincidence)))


def shuffled_tops(
    observations: Observations, powers: Sequence[float], rng: np.random.Generator
) -> Array:
    """The top singular value of each of many shuffles: a row for each power of the weights."""

    def tops(rng: np.random.Generator) -> list[float]:
        rows, columns, weights = observations.shuffled(rng).entries()
        return [_top(rows, columns, weights**power, observations.shape, rng) for power in powers]

    # A tie, as in a graph that no swap can change, is not evidence.
    return np.transpose(run(tops, rng.spawn(_SHUFFLES))) * (1 + 1e-4)


def _top(
    rows: Array, columns: Array, weights: Array, shape: tuple[int, int], rng: np.random.Generator
) -> float:
    weights = weights / weights.mean()
    sides = []
    for ends, size in zip((rows, columns), shape, strict=True):
        degrees = np.bincount(ends, weights, size)
        present = np.flatnonzero(degrees)  # isolated vertices would only slow the steps
        roots = np.sqrt(regularised(degrees[present]))
        pull = roots * degrees[present] / math.sqrt(weights.sum())
        sides.append((np.maximum(np.cumsum(degrees > 0)[ends] - 1, 0), roots, pull))
    (rows, row_roots, row_pull), (columns, col_roots, col_pull) = sides
    weights *= row_roots[rows] * col_roots[columns]
    vectors = np.zeros(len(row_pull)), rng.standard_normal(len(col_pull))
    norms = np.zeros(2 * _LANCZOS_STEPS + 1)
    lanczos.bidiagonalise(rows, columns, weights, row_pull, col_pull, *vectors, norms)
    bidiagonal = np.diag(norms[1::2]) + np.diag(norms[2:-1:2], 1)
    return math.sqrt(max(np.linalg.eigvalsh(bidiagonal.T @ bidiagonal)[-1], 0))


def by_shuffles(tops: Array, power: int, spectrum: Spectrum) -> Evidence:
    """Each singular value against the shuffles' top ones, of which row ``power`` is its own.

    A shuffle counts with its best standard score over the powers, which pays for trying several.
    """
    values = spectrum.values[: _usable(spectrum)]
    means, spreads = tops.mean(axis=1), np.maximum(tops.std(axis=1), 1e-9)
    best = ((tops.T - means) / spreads).max(axis=1)
    rivals = np.sort(means[power] + best * spreads[power])
    p_value = (1 + int(np.sum(rivals >= values.max(initial=0)))) / (len(rivals) + 1)
    bar = float(rivals[-round(LEVEL * (len(rivals) + 1))])
    if p_value <= LEVEL:
        # The second largest of the shuffles makes an exact test, but it jumps with the seed. Once
        # it has shown structure, the count goes by the same quantile of a fitted normal law.
        bar = min(bar, float(means[power] + NormalDist().inv_cdf(1 - LEVEL) * spreads[power]))
    count = int(np.sum(values > bar))
    return Evidence("singular value", values, bar, p_value, count, count == len(spectrum.values))
