"""What ``f_modularity`` reports beside the held-out score."""

from dataclasses import replace

import numpy as np

from .._evidence.spectrum import Spectrum
from .._evidence.vectors import FIRST_WIDTH
from .._graphs import tall
from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.score import HeldOut
from .._holdout.split import Split
from .._lowrank import starts
from .._lowrank.block_model import BlockModel
from .._lowrank.estimate import estimate
from .._lowrank.fit import DenseFit
from .._lowrank.fitted import Fitted, Request
from .._measure.divergences import KL
from .._measure.dual import Dual, Precision, evaluate_each
from .._runtime.parallel import side_by_side

_PRECISION = Precision(exact_pairs=4e6, error=0.004)  # the value moves as much with the seed
_MORE_REFITS = 4  # in a small graph; they sharpen the memberships of a faint structure
_PASSES_ALONE = 6  # of a fit that has no validation edges to stop it


def flat(observations: Observations, rank: int = 1) -> Fitted:
    """Return D = 1, which scores exactly 0."""
    first = np.eye(1, rank)
    left, right = (
        tall.padded(np.broadcast_to(first, (size, rank)), np.float32)
        for size in observations.table.csr.shape
    )
    return Fitted(left, right, rank, False, Dual(0.0), held_out=Dual(0.0), estimate=0.0)


def without_hold_out(observations: Observations, request: Request, prior: float = 1.0) -> Fitted:
    """Return a fit of the rank that is asked for, with no edges held out."""
    if (rank := request.rank or 1) == 1:
        return flat(observations)
    table = observations.tempered(observations.power)
    model = BlockModel.of(
        table, starts.clustered(Spectrum(table, FIRST_WIDTH, request.rng), rank, request)
    )
    for _ in range(_PASSES_ALONE):
        model = model.updated()
    return _on_all_edges(observations, model.with_prior(prior), request, 0.0)[0]


def scored(split: Split, fit: DenseFit, request: Request) -> Fitted:
    """Score the fit on the held-out edges, and its first fold on all edges after a refit."""
    request.report("scoring all edges")
    observations, divergences = split.observations, list(dict.fromkeys([request.f, KL]))

    def held_out(table: Table) -> list[Dual]:
        return HeldOut(table, observations.tied).scores(fit.product, divergences)

    (found, seen), tested, validated = side_by_side(
        lambda: _on_all_edges(observations, fit.model, request, split.effort),
        lambda: held_out(split.test),
        lambda: held_out(split.raw.validation),
    )
    # The estimate is no bound, so it may halve its variance with the validation edges.
    unseen = [(x.value + y.value) / 2 for x, y in zip(tested, validated, strict=True)]
    between = estimate(seen[0].value, unseen[0], seen[-1].value, unseen[-1])
    return replace(found, capped=fit.capped, held_out=tested[0], estimate=between)


def _on_all_edges(
    observations: Observations, model: BlockModel, request: Request, effort: float
) -> tuple[Fitted, list[Dual]]:
    """Return the model after a refit on all edges, and the sums of f and KL without the loops."""
    given, divergences = Table.of(observations.given), list(dict.fromkeys([request.f, KL]))

    def refitted(model: BlockModel) -> tuple[Fitted, list[Dual]]:
        for _ in range(1 + int(_MORE_REFITS * effort**2)):
            model = model.refitted()
        left, right = model.product.scaled(*given.margins).into_factors()
        duals = evaluate_each(given, left, right, model.rank, divergences, _PRECISION)
        return Fitted(left, right, model.rank, False, duals[0]), duals

    found, seen = refitted(model)
    if observations.graph is not observations.given:
        seen = evaluate_each(
            observations.table, found.left, found.right, model.rank, divergences, _PRECISION
        )
    if found.dual.value <= 0:  # a few heavy edges or the loops sink it, so it learns those too
        found = refitted(model.on(given.rescaled(given.total / given.csr.nnz, None)))[0]
    if found.dual.value <= 0:  # D = 1 is in every rank's reach
        found = replace(flat(observations, model.rank), held_out=None, estimate=None)
    return found, seen
