"""The default estimator's low-rank fit of a count table, judged on held-out samples.

The fit is blended with as much of the full table as those samples ask for, which takes up what
it missed: communities too faint to find, or single cells that stand out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.low_rank import without_hold_out
from .._core.steps import MAX_RANK, test_and_choose_rank
from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.graph import LEAST_EDGES, Graph
from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.sampling import cross_validation
from .._holdout.split import hold_out
from .._kernels.jit import Array
from .._lowrank import fit as dense
from .._lowrank.block_model import BlockModel
from .._lowrank.factors import Factors
from .._lowrank.fitted import Request
from .._measure.divergences import FLOOR, KL, Divergence
from .._measure.dual import evaluate
from .._measure.mixing import likeliest_weights
from .._runtime.parallel import run
from .._runtime.progress import silent
from .smoothed import TOLERANCE, discounted

_ENOUGH = 200_000  # held-out samples; further folds would move the result by about 0.001


@dataclass(frozen=True)
class Validated:
    held_out_kl: float
    dual_sums: tuple[float, float]  # for f: on the training and on the held-out samples


def cross_validate(counts: Any, f: Divergence, rng: np.random.Generator) -> Validated | None:
    """None where there is no structure of low rank.

    A score's own estimate rests on a tenth of the samples. Holding every sample out once leaves
    only the noise of the sample itself.
    """
    if (model := _fit(counts, rng)) is None:
        return None
    fits: list[_Fold] = []
    for train, test in cross_validation(counts, "edges", rng):
        if train.nnz >= LEAST_EDGES and test.nnz:
            fits.append(_Fold(train, test, _factors(train, model.rank, model.prior, rng)))
        if sum(fit.held.sum() for fit in fits) >= _ENOUGH:
            break
    if not fits:
        return None
    held = [fit.held for fit in fits]
    parts = np.hstack([fit.held_parts for fit in fits])
    weights = likeliest_weights(list(parts), np.concatenate(held), TOLERANCE)
    sums = run(lambda fit: (fit.dual_sums(KL, weights)[1], *fit.dual_sums(f, weights)), fits)
    held_out_kl, seen, held_out = np.average(sums, 0, [part.sum() for part in held]).tolist()
    return Validated(held_out_kl, (seen, held_out))


def _fit(counts: Any, rng: np.random.Generator) -> BlockModel | None:
    """Return the model of ``f_modularity``, for its rank and its prior. None without structure."""
    split = hold_out(Observations.of(Graph(counts, "bipartite"), "edges"), rng, silent)
    request = Request(KL, None, MAX_RANK, False, rng, silent)
    if not split or not (starts := test_and_choose_rank(split, request).starts):
        return None
    return dense.fit(split, starts, silent).model


def _factors(counts: Any, rank: int, prior: float, rng: np.random.Generator) -> Factors:
    observations = Observations.of(Graph(counts, "bipartite"), "edges")
    request = Request(KL, rank, MAX_RANK, False, rng, silent)
    return Factors.of(without_hold_out(observations, request, prior), Table.of(observations.given))


class _Fold:
    """D's parts at a fold's cells: two low-rank fits, then the discounted training ratios.

    The second fit is the first with sharper memberships. Without it the full table would be drawn
    on to add that contrast, and would bring all its noise along.
    """

    def __init__(self, train: Any, test: Any, factors: Factors) -> None:
        self._train, self._rank, self.held = train, factors.rows.shape[1], test.data
        self._margins = train.sum(axis=1), train.sum(axis=0)
        fits = (factors.rows, factors.columns), _sharpened(factors, self._margins)
        self._fits = [[tall.padded(side, np.float64) for side in fit] for fit in fits]
        self._masses = np.maximum(discounted(train.data).sum(axis=1, keepdims=True), 1)
        self.held_parts = self._parts(test)[0]

    def dual_sums(self, f: Divergence, weights: Array) -> tuple[float, float]:
        """On the training and on the held-out samples, both against the training margins."""
        parts, null = self._parts(self._train)
        base, seen, held_out = (
            np.maximum(values, FLOOR)
            for values in (weights[:2] @ parts[:2], weights @ parts, weights @ self.held_parts)
        )
        table = Table(Csr.of(self._train), *self._margins, False, 0.0)  # J = a bᵀ
        left, right = (
            tall.padded(np.hstack([side[:, : self._rank] for side in sides]), np.float64)
            for sides in zip(*self._fits, strict=True)
        )
        left[:, : 2 * self._rank] *= np.repeat(weights[:2], self._rank)
        frequencies = self._train.data / table.total
        cost = frequencies @ f.gain(base) - evaluate(table, left, right, 2 * self._rank, f).value
        cost += null @ (f.cost(seen) - f.cost(base))
        gains = frequencies @ f.gain(seen), np.average(f.gain(held_out), weights=self.held)
        return float(gains[0] - cost), float(gains[1] - cost)

    def _parts(self, matrix: Any) -> tuple[Array, Array]:
        """The parts and the product of the training margins, at this matrix's cells."""
        csr, total = Csr.of(matrix), self._margins[0].sum()
        rows, columns = csr.row_indices(), matrix.indices
        null = self._margins[0][rows] * self._margins[1][columns] / total**2
        ratios = discounted(self._train[rows, columns]) / self._masses / np.where(null, null, 1)
        fits = [tall.edge_values(csr, P, Q, 0, csr.shape[0]) for P, Q in self._fits]
        return np.vstack([np.maximum(fits, FLOOR), ratios]), null


def _sharpened(factors: Factors, margins: tuple[Array, Array]) -> list[Array]:
    """Factors with the memberships squared, whose D has a mean of 1."""
    sides = [np.square(factors.memberships(side).astype(float)) for side in (0, 1)]
    left, right = (side / side.sum(axis=1, keepdims=True) for side in sides)
    sizes = margins[1] @ right / margins[1].sum()
    return [left, right / np.maximum(sizes, FLOOR)]
