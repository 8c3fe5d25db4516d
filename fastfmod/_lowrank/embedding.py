"""From singular vectors to a first block model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._evidence.spectrum import Spectrum
from .._graphs.table import Table
from .._kernels.jit import Array
from ..linalg._subspace import regularised
from . import kmeans
from .block_model import BlockModel

_FEW = 8  # beyond this many communities the degrees' vector counts less: it blurs small ones
_CONTRARY = 0.12  # above this share of unlike-with-unlike structure, P = Q cannot hold


def suits_symmetry(spectra: list[Spectrum], rank: int) -> bool:
    """Return whether the leading vectors of an undirected graph's folds join like with like."""
    if not spectra[0].table.undirected:
        return False
    energy = np.array([spectrum.values[: rank - 1] ** 2 for spectrum in spectra])
    alike = np.array([spectrum.assortative[: rank - 1] for spectrum in spectra])
    return bool(energy[~alike].sum() <= _CONTRARY * energy.sum())


@dataclass(frozen=True)
class Embedding:
    """One side's vertices as the rows of ``block * scales``."""

    table: Table
    block: Array
    scales: Array
    top: float  # the greatest singular value
    of_rows: bool
    symmetric: bool

    @classmethod
    def of(cls, spectrum: Spectrum, symmetric: bool) -> "Embedding":
        """The side that has more edges to a vertex, and so the clearer picture."""
        table, top = spectrum.table, float(spectrum.values[0])
        if symmetric:
            return cls(table, spectrum.left, spectrum.assortative * 1.0, top, True, True)
        if np.count_nonzero(table.row_sums) < np.count_nonzero(table.col_sums):
            return cls(table, spectrum.left, np.ones(len(spectrum.values)), top, True, False)
        return cls(table, spectrum.right, spectrum.values, top, False, False)

    def start(self, rank: int, rng: np.random.Generator) -> Callable[[], BlockModel]:
        """Return what makes the model, and no longer needs the vectors' memory."""
        table, scales = self.table, self.scales * (np.arange(len(self.scales)) < rank - 1)
        degrees = table.row_sums if self.of_rows else table.col_sums
        # The degrees' own vector goes back in. Without it a giant community lies at the origin,
        # where its vertices' directions are noise.
        weights = degrees.astype(np.float32)
        trivial = regularised(weights) * weights
        trivial *= min(1, _FEW / rank) * self.top / np.sqrt(trivial @ weights)
        labels = kmeans.cluster(self.block, scales, trivial, degrees, rank, rng)
        return partial(BlockModel.from_labels, table, labels, rank, self.of_rows, self.symmetric)
