"""The last step of ``f_modularity``: from a dense fit to the three scores that it reports.

``held_out`` is the dual sum on the test edges. ``value`` is the dual sum on all edges, after a
short refit on them. ``estimate`` lies between the in-sample and the held-out sum.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from .._evidence.spectrum import Spectrum
from .._evidence.vectors import N_VECTORS
from .._graphs import tall
from .._graphs.isolated import with_isolated
from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.score import HeldOutScorer
from .._holdout.split import Split
from .._kernels.jit import Array
from .._lowrank import starts
from .._lowrank.block_model import BlockModel
from .._lowrank.fit import DenseFit
from .._lowrank.product import LowRank, scale_in_place
from .._lowrank.solver import FitOptions, SolverResult
from .._measure.divergences import KL
from .._measure.dual import RESOLUTION, DualSum, compute_dual_sums
from .._measure.pair_sums import FIT_PRECISION
from .._runtime.parallel import run_concurrently

# The estimate is a weighted mean of the in-sample and the held-out score. This is the in-sample
# weight that gives the truth on generated graphs. A higher one biases it up, and a lower one down.
_IN_SAMPLE_WEIGHT = 0.55
# The same for disjoint groups, which memorise less.
_IN_SAMPLE_WEIGHT_OF_GROUPS = 0.75
# The ratio of f's held-out sum to KL's is noisy near 0, so this share of the in-sample sums is
# added to both. Higher is steadier, but leans more on the in-sample ratio.
_RATIO_SMOOTHING = 0.1
# The passes of a fit that has no validation edges to stop it. Fewer underfit, and more overfit.
_PASSES_WITHOUT_VALIDATION = 6


def constant_fit(observations: Observations, rank: int = 1) -> SolverResult:
    """Return the null model D = 1 as factors of the given rank. It scores exactly 0."""
    shape = observations.original.stored.shape
    blocks = (np.broadcast_to(np.eye(1, rank), (n, rank)) for n in shape)
    left, right = (tall.padded(block, np.float32) for block in blocks)
    return SolverResult(left, right, rank, False, DualSum(0.0), held_out=DualSum(0.0), estimate=0.0)


def without_hold_out(
    observations: Observations, options: FitOptions, prior: float = 1.0
) -> SolverResult:
    """Fit the requested rank on all edges. If no rank was requested, return D = 1.

    ``prior`` is the number of pseudo-edges that each vertex gets.
    """
    rank = options.rank or 1
    if rank == 1:
        return constant_fit(observations)
    table = observations.tempered(observations.power)
    spectrum = Spectrum(table, N_VECTORS, options.rng)
    model = BlockModel.of(
        table, starts.cluster_vectors(spectrum, observations.graph.kind, rank, rank - 1, options)
    )
    for _ in range(_PASSES_WITHOUT_VALIDATION):
        model = model.updated()
    model.set_prior_in_place(prior)
    model.refit_in_place()
    return _score_on_all_edges(observations, model, options)[0]


def score_fit(split: Split, fit: DenseFit, options: FitOptions) -> SolverResult:
    """Score all folds on their held-out edges, and the first fold on all edges after a refit."""
    options.report("scoring all edges")
    observations = split.observations
    # Each list of scores below has f's first and KL's last. They are one entry if f is KL.
    divergences = list(dict.fromkeys([options.f, KL]))

    def score_on(table: Table, resolution: float) -> list[DualSum]:
        scorer = HeldOutScorer(table, observations.unordered_pairs)
        return scorer.scores(fit.product, divergences, resolution)

    on_test, on_validation = run_concurrently(
        partial(score_on, split.test, RESOLUTION),
        partial(score_on, split.raw.validation, 4 * RESOLUTION),  # a quarter of the estimate
    )
    result, in_sample = _refit_on_all_edges(observations, fit, options)
    # The estimate does not claim to be a bound, so it may use the validation edges too.
    # That halves its variance.
    held_out = [(x.value + y.value) / 2 for x, y in zip(on_test, on_validation, strict=True)]
    weight = _IN_SAMPLE_WEIGHT_OF_GROUPS if fit.groups else _IN_SAMPLE_WEIGHT
    estimate = _estimate_information(
        in_sample[0].value, held_out[0], in_sample[-1].value, held_out[-1], weight
    )
    return replace(
        result,
        capped=fit.capped,
        held_out=on_test[0],
        estimate=estimate,
        evidence=fit.curve.plotted(),
    )


def _refit_on_all_edges(
    observations: Observations, fit: DenseFit, options: FitOptions
) -> tuple[SolverResult, list[DualSum]]:
    """Update the fit once on all edges. Return what ``_score_on_all_edges`` does."""
    if not fit.groups:
        fit.model.refit_in_place()
        return _score_on_all_edges(observations, fit.model, options)
    posteriors = fit.groups.posteriors()
    model = fit.groups.softened(posteriors, fit.model.symmetric)
    model.set_prior_in_place(fit.model.prior)
    return _score_on_all_edges(observations, model, options, posteriors)


def _score_on_all_edges(
    observations: Observations,
    model: BlockModel,
    options: FitOptions,
    posteriors: tuple[Array, Array] | None = None,
) -> tuple[SolverResult, list[DualSum]]:
    """Score a model of one fold on the graph as the caller gave it.

    Also return the in-sample sums of f and of KL without self-loops, which are comparable with the
    held-out sums. ``posteriors`` are the memberships to report, if they are not the model's.
    """
    input_table = Table.of(observations.original)
    divergences = list(dict.fromkeys([options.f, KL]))

    def dual_sums(table: Table, left: Array, right: Array) -> list[DualSum]:
        return compute_dual_sums(table, left, right, model.rank, divergences, FIT_PRECISION)

    def score_on_input(product: LowRank) -> tuple[SolverResult, list[DualSum]]:
        factors = scale_in_place(product)
        duals = dual_sums(input_table, *factors)
        return SolverResult(*factors, model.rank, False, duals[0]), duals

    has_edges = observations.original.split_sides(observations.has_edges)
    product = model.with_isolated(has_edges).product.normalised(*input_table.margins)
    result, in_sample = score_on_input(product)
    if posteriors:
        memberships = _sorted_memberships(posteriors, model, has_edges, product.size_order())
        result = replace(result, memberships=memberships)
    if observations.graph.n_edges < observations.original.n_edges:  # Self-loops were left out.
        factors = (
            block if mask.all() else tall.padded(block[mask], np.float32)
            for block, mask in zip((result.left, result.right), has_edges, strict=True)
        )
        in_sample = dual_sums(observations.table, *factors)
    if result.dual.value <= 0:
        # Self-loops or a few heavy edges, which the fit did not see in full, make the value
        # negative. Refit on the weights as given.
        table = input_table.rescaled(input_table.total / input_table.csr.nnz, None)
        refitted = model.with_isolated(has_edges).with_table(table)
        refitted.refit_in_place()
        result = score_on_input(refitted.product.normalised(*input_table.margins))[0]
    if result.dual.value <= 0:
        # Every rank can express D = 1, so the maximum is never below 0.
        result = replace(constant_fit(observations, model.rank), held_out=None, estimate=None)
    return result, in_sample


def _sorted_memberships(
    posteriors: tuple[Array, Array], model: BlockModel, has_edges: tuple[Array, Array], order: Array
) -> tuple[Array, Array]:
    """Sort the posteriors' columns in place, and give each isolated vertex the groups' sizes."""

    def sort(side: int) -> Array:
        tall.permute_columns(posteriors[side], order, np.ones(len(order)))
        shares = tall.strip_padding(posteriors[side], model.rank)
        return with_isolated(shares, has_edges[side], model.sizes[0, order])

    rows = sort(0)
    return rows, rows if posteriors[0] is posteriors[1] else sort(1)


def _estimate_information(
    in_sample: float, held_out: float, in_sample_kl: float, held_out_kl: float, weight: float
) -> float:
    """Estimate the f-mutual information from the dual sums of f and of KL.

    The in-sample sum is too high, and the held-out sum too low. ``weight`` is that of the former.
    """
    correction = (in_sample - held_out) * weight
    if correction > 0 and in_sample_kl > max(held_out_kl, 0):
        # Another f may gain more than KL from memorised edges. So the correction is at most
        # KL's, converted to the scale of f.
        f_per_kl = (max(held_out, 0) + _RATIO_SMOOTHING * in_sample) / (
            max(held_out_kl, 0) + _RATIO_SMOOTHING * in_sample_kl
        )
        correction = min(correction, max(f_per_kl, 0) * (in_sample_kl - held_out_kl) * weight)
    return max(0.0, held_out + correction)
