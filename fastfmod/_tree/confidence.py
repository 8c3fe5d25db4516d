"""The chance that each label is right, under a planted tree of communities.

A label has seen its neighbours' labels, and they have seen it, so counting their votes is too
sure. Sampling whole labellings from the posterior is not.
"""

from collections.abc import Sequence

import numpy as np

from .._graphs.csr import Csr
from .._kernels import posterior
from .._kernels.jit import Array
from .._partition.groups import coarsened, count_of
from .._runtime.checks import draw_seed
from .._runtime.parallel import run

_CHAINS = 2
_WARM_UP, _SWEEPS = 30, 30  # more of either moves the mean by under 0.01


def confidences(csr: Csr, volumes: Array, count_size: float, levels: Sequence[Array]) -> Array:
    """Return a column for each of these nested levels, with a row for each vertex."""
    given, nodes, members = _tree(levels)
    shares = volumes / volumes.sum()

    def chain(rng: np.random.Generator) -> Array:
        paths, chances = given.copy(), np.zeros(given.shape, np.float32)
        totals = np.bincount(given.ravel(), np.repeat(shares, len(levels)), len(nodes))
        space = np.zeros((len(nodes), 5)), np.zeros(len(nodes) + 1, np.uint32)
        fixed = *csr.arrays, shares, count_size, nodes, members, given
        mixing = np.full(len(levels) + 1, 1 / (len(levels) + 1))
        for sweep in range(_WARM_UP + _SWEEPS):
            chances *= sweep > _WARM_UP
            credits, seed = np.ones(len(mixing)), draw_seed(rng)
            state = paths, totals, mixing, seed, chances, credits, *space
            for span in csr.chunks:
                posterior.sample(*fixed, *state, *span)
            mixing = credits / credits.sum()
        return chances

    rngs = np.random.default_rng(0).spawn(_CHAINS)  # fixed: the answer is a function of the labels
    return np.clip(np.mean(run(chain, rngs), axis=0, dtype=np.float64) / _SWEEPS, 0, 1)


def _tree(levels: Sequence[Array]) -> tuple[Array, Array, Array]:
    """Return each vertex's nodes, the table of nodes, and the vertices in the tree's order."""
    size = len(levels[0])
    members = np.lexsort(levels[::-1])
    above, paths, nodes = np.zeros(size, np.uint32), [], [np.array([[0, 0, size, 0]])]
    for depth, labels in enumerate(levels, 1):
        depths = np.full(count_of(labels), depth)
        _, starts, sizes = np.unique(labels[members], return_index=True, return_counts=True)
        first = sum(map(len, nodes))
        nodes.append(np.column_stack([coarsened(above, labels), depths, sizes, starts]))
        above = (first + labels).astype(np.uint32)
        paths.append(above)
    return np.column_stack(paths), np.concatenate(nodes), members
