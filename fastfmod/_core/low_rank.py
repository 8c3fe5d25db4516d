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
from .._kernels.jit import Array
from .._lowrank import starts
from .._lowrank.block_model import BlockModel
from .._lowrank.fit import DenseFit
from .._lowrank.fitted import Fitted, Request
from .._measure.divergences import KL
from .._measure.dual import Dual, Precision, evaluate_each
from .._runtime.parallel import run_concurrently

_PRECISION = Precision(exact_pairs=4e6, error=0.004)  # the value moves as much with the seed
# The estimate is a weighted mean of the in-sample score and the held-out one.
_SEEN_WEIGHT_IF_FAINT = 0.65  # where the held-out score is 0
_SEEN_WEIGHT_IF_CLEAR = 0.3  # where it is as high as the in-sample one
# The ratio of f's held-out sum to KL's is noisy near 0. This share of the in-sample sums is added.
_SMOOTHING = 0.1
_MORE_REFITS = 4  # in a small graph; they sharpen the memberships of a faint structure
_PASSES_ALONE = 6  # of a fit that has no validation edges to stop it


def flat(observations: Observations, rank: int = 1) -> Fitted:
    """Return D = 1, which scores exactly 0."""
    blocks = (np.broadcast_to(np.eye(1, rank), (n, rank)) for n in observations.given._matrix.shape)
    left, right = (tall.padded(block, np.float32) for block in blocks)
    return Fitted(left, right, rank, False, Dual(0.0), held_out=Dual(0.0), estimate=0.0)


def without_hold_out(observations: Observations, request: Request, prior: float = 1.0) -> Fitted:
    """Return a fit of the rank that is asked for, with no edges held out."""
    if (rank := request.rank or 1) == 1:
        return flat(observations)
    table = observations.tempered(observations.power)
    spectrum = Spectrum(table, FIRST_WIDTH, request.rng)
    model = BlockModel.of(table, starts.clustered(spectrum, rank, request))
    for _ in range(_PASSES_ALONE):
        model = model.updated()
    return _on_all_edges(observations, model.with_prior(prior), request, 0.0)[0]


def scored(split: Split, fit: DenseFit, request: Request) -> Fitted:
    """Score the fit on the held-out edges, and its first fold on all edges after a refit."""
    request.report("scoring all edges")
    observations, divergences = split.observations, list(dict.fromkeys([request.f, KL]))

    def held_out(table: Table) -> list[Dual]:
        return HeldOut(table, observations.tied).scores(fit.product, divergences)

    (found, seen), tested, validated = run_concurrently(
        lambda: _on_all_edges(observations, fit.model, request, split.effort),
        lambda: held_out(split.test),
        lambda: held_out(split.raw.validation),
    )
    # The estimate is no bound, so it may halve its variance with the validation edges.
    unseen = [(x.value + y.value) / 2 for x, y in zip(tested, validated, strict=True)]
    between = _estimate(seen[0].value, unseen[0], seen[-1].value, unseen[-1])
    return replace(found, capped=fit.capped, held_out=tested[0], estimate=between)


def _on_all_edges(
    observations: Observations, model: BlockModel, request: Request, effort: float
) -> tuple[Fitted, list[Dual]]:
    """Return the model after a refit on all edges, and the sums of f and KL without the loops."""
    given, divergences = Table.of(observations.given), list(dict.fromkeys([request.f, KL]))

    def scores(table: Table, left: Array, right: Array) -> list[Dual]:
        return evaluate_each(table, left, right, model.rank, divergences, _PRECISION)

    def refitted(model: BlockModel) -> BlockModel:
        for _ in range(1 + int(_MORE_REFITS * effort**2)):
            model = model.refitted()
        return model

    def fitted(model: BlockModel) -> tuple[Fitted, list[Dual]]:
        factors = model.product.scaled(*given.margins).into_factors()
        duals = scores(given, *factors)
        return Fitted(*factors, model.rank, False, duals[0]), duals

    linked = observations.given._sides(observations.linked)
    found, seen = fitted(refitted(model).with_isolated(linked))
    if observations.graph.n_edges < observations.given.n_edges:  # without the loops
        sides = zip((found.left, found.right), linked, strict=True)
        factors = (x if kept.all() else tall.padded(x[kept], np.float32) for x, kept in sides)
        seen = scores(observations.table, *factors)
    if found.dual.value <= 0:  # a few heavy edges or the loops sink it, so it learns those too
        table = given.rescaled(given.total / given.csr.nnz, None)
        found = fitted(refitted(model.with_isolated(linked).on(table)))[0]
    if found.dual.value <= 0:  # D = 1 is in every rank's reach
        found = replace(flat(observations, model.rank), held_out=None, estimate=None)
    return found, seen


def _estimate(seen: float, held: float, seen_kl: float, held_kl: float) -> float:
    """Return an estimate of the f-mutual information, from the sums of f and of KL.

    The sum on edges that the fit has seen is too high, and the held-out one too low. On planted
    graphs the truth is about midway, and nearer to the held-out sum the clearer the structure is.
    An f other than KL may gain more from memorised edges, so KL's gap bounds how far it is raised.
    """
    clarity = min(max(held_kl, 0) / seen_kl, 1) if seen_kl > 0 else 0
    weight = _SEEN_WEIGHT_IF_FAINT + (_SEEN_WEIGHT_IF_CLEAR - _SEEN_WEIGHT_IF_FAINT) * clarity
    rise = (seen - held) * weight
    if rise > 0 and seen_kl > max(held_kl, 0):
        ratio = (max(held, 0) + _SMOOTHING * seen) / (max(held_kl, 0) + _SMOOTHING * seen_kl)
        rise = min(rise, max(ratio, 0) * (seen_kl - held_kl) / 2)
    return max(0.0, held + rise)
