"""The default dense fit: start with too many communities, train, and merge.

Two models compete. In one the communities overlap, and in the other the groups are disjoint.
The validation edges choose the start, the stopping point, the rank, the prior and the model.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._holdout.observations import Observations
from .._holdout.split import Split, TrainValidation
from .._holdout.validation import SIGNIFICANT_Z, ValidationSample
from .._kernels.jit import Array
from .._runtime.parallel import run
from .block_model import BlockModel
from .disjoint_model import DisjointModel
from .merging import MAX_SHARE_LOST, RankCurve
from .product import LowRank
from .solver import FitOptions
from .starts import SPARE_COMMUNITIES, Start
from .training import Checkpoint, Trainer

# The curve still rises at the cap if the least rank that predicts as well is above this share of
# it. A few communities die in any fit, so a share near 1 would miss lower bounds.
_CAPPED_SHARE = 7 / 8
# The nats that a model can gain on a clique's training edges by learning where it has none: a tenth
# of its pairs are held out, and about as many are on the diagonal. Higher discards real overlaps.
_MAX_GAIN_FROM_GAPS = 0.2


@dataclass(frozen=True)
class DenseFit:
    """The result of the dense fit.

    Attributes
    ----------
    model : BlockModel
        The memberships of each fold, with the best prior.
    groups : DisjointModel or None
        The disjoint groups that ``model`` was made from, if they won.
    product : LowRank
        The model's D, normalised to a mean of 1 under the null model.
    power : float
        The exponent of the weights that the model last learnt from.
    curve : RankCurve
        The evidence for the rank.
    capped : bool
        Whether the graph has more communities than the maximum rank.
    """

    model: BlockModel
    groups: DisjointModel | None
    product: LowRank
    power: float
    curve: RankCurve
    capped: bool

    def labels(self, kind: str) -> Array:
        """Return the community of each vertex of the stack. Those of fold i start at i · rank."""
        return self.groups.stack_labels() if self.groups else self.model.labels(kind)

    def ready_for(self, observations: Observations) -> "DenseFit":
        """Return the fit with one fold's model ready to learn from all the observations."""
        table = observations.tempered(self.power)
        groups = self.groups and self.groups.best_fold_on(table)
        return replace(self, model=self.model.with_table(table), groups=groups)


@dataclass(frozen=True)
class _Settled:
    """A model that has been trained and merged, with the curve that chose its rank."""

    checkpoint: Checkpoint
    curve: RankCurve
    capped: bool = False

    @property
    def rank(self) -> int:
        return self.checkpoint.model.rank


def fit_overlapping(split: Split, starts: list[Start], options: FitOptions) -> DenseFit:
    """Fit overlapping communities alone, from the best of the starts."""
    trainer = Trainer(split, split.tempered)
    entries = _contenders(trainer, starts)
    # Popping an entry lets its blocks be freed as training goes on.
    settled = [_settle(trainer, *entries.pop(), options) for _ in range(len(entries))]
    return _finish(trainer, _best(trainer, settled), options)


def _contenders(trainer: Trainer, starts: list[Start]) -> list[tuple[Checkpoint, Start]]:
    """Begin an overlapping fit from each start, and keep those that could still become the best."""
    entries = run(lambda start: (trainer.begin(BlockModel, start), start), starts)
    leader = max((checkpoint for checkpoint, _ in entries), key=lambda x: x.log_likelihood)

    def keeps_up(checkpoint: Checkpoint, start: Start) -> bool:
        lead, stderr = trainer.lead(leader, checkpoint)
        # Spare communities cost a start some of its score, but one at the cap has none to spare.
        margin = max(SIGNIFICANT_Z * stderr, trainer.edges.significant_gain)
        return not lead > (0 if start.capped else margin)

    return [entry for entry in entries if keeps_up(*entry)]


def fit(split: Split, starts: list[Start], options: FitOptions) -> DenseFit:
    """Fit both models, and return the one that the validation edges prefer."""
    # A group's rates are sums over many edges, so they need only the tree's mild tempering.
    trainer = Trainer(split, split.for_tree)
    disjoint = None
    if len(starts) == 1 and not starts[0].capped:
        disjoint = _settle_disjoint(trainer, starts, options)
        if starts[0].suggested_rank == disjoint.rank:
            # Two independent counts agree, so the overlapping fit needs no spare communities.
            groups = disjoint.checkpoint.model
            assert isinstance(groups, DisjointModel)
            starts = [replace(starts[0], labels=groups.labels, rank=groups.rank)]
    result = fit_overlapping(split, starts, options)
    if result.capped:  # Each community then holds several real ones, so they overlap.
        return result

    disjoint = disjoint or _settle_disjoint(trainer, starts, options)
    rank = result.model.rank
    if options.rank and disjoint.curve.least_rank() < rank:
        return result  # Some of the groups would be arbitrary parts of others.
    if disjoint.rank > rank and not _needs_more_groups(trainer, disjoint, result.model):
        merges, _ = trainer.trace(disjoint.checkpoint)
        disjoint = replace(disjoint, checkpoint=trainer.merge(disjoint.checkpoint, merges, rank))
    rival = _finish(trainer, disjoint, options)
    if _beats_disjoint(split, result, rival):
        return result
    if disjoint.rank < rank:
        # Hard labels can fuse two faint groups that the overlapping fit tells apart.
        labels = split.split_sides(result.labels(split.graph.kind) % np.uint32(rank))
        second = _settle_disjoint(trainer, [Start(labels, rank, symmetric=False)], options)
        if second.rank > disjoint.rank:
            return _finish(trainer, second, options)
    return rival


def _beats_disjoint(split: Split, overlapping: DenseFit, disjoint: DenseFit) -> bool:
    """Return whether the overlapping fit predicts clearly better than the disjoint one."""
    edges = split.raw.validation_sample
    lead, stderr = _lead(edges, overlapping, disjoint)
    ratios = disjoint.product.at(edges.rows, edges.columns)
    if overlapping.model.rank > disjoint.model.rank:
        # In a clique, a held-out pair is one of few without an edge, so a spare community can find
        # it. That gain comes from holding the pair out, and not from the graph.
        graph = split.observations.table
        row_degrees, col_degrees = (x.row_lengths() for x in (graph.csr, graph.transposed))
        ends = edges.rows % len(row_degrees), edges.columns % len(col_degrees)
        chances = ratios * row_degrees[ends[0]] * col_degrees[ends[1]] / graph.csr.nnz
        if edges.weights @ (chances > 1 / 2) > 1 / 2:  # Most edges lie in such dense blocks.
            training_lead, _ = _lead(split.training_sample, overlapping, disjoint)
            if training_lead < _MAX_GAIN_FROM_GAPS:
                return False
    return lead > min(stderr, MAX_SHARE_LOST * edges.log_likelihood(ratios))


def _settle(
    trainer: Trainer, checkpoint: Checkpoint, start: Start, options: FitOptions
) -> _Settled:
    """Train a model, and merge it to the least rank that predicts as well as the best."""
    options.report(f"fitting {start.rank} communities")
    if isinstance(checkpoint.model, BlockModel):  # Spare disjoint groups would only learn noise.
        checkpoint = trainer.train(checkpoint)
    merges, curve = trainer.trace(checkpoint)
    if start.capped and curve.least_rank() > _CAPPED_SHARE * start.rank:
        return _Settled(checkpoint, curve, capped=True)
    # Spare communities blur the curve, so most go first. A few stay, because the folds reach
    # their last spare ones at different steps.
    if (rank := options.rank or curve.best_rank() + SPARE_COMMUNITIES) < start.rank:
        checkpoint = trainer.merge(checkpoint, merges, rank)
        if not options.rank:
            merges, curve = trainer.trace(checkpoint)
    settled = _Settled(checkpoint, curve)
    if not options.rank and curve.least_rank() < checkpoint.model.rank:
        settled = _Settled(trainer.merge(checkpoint, merges, curve.least_rank()), curve)
    if options.rank or start.suggested_rank >= settled.rank:
        return settled
    # The curve undervalues a merge that training makes good, as when a community lies between two
    # others. So the suggested rank gets its own training.
    merged = trainer.merge(checkpoint, merges, int(start.suggested_rank))
    lead, stderr = trainer.lead(settled.checkpoint, merged)
    return settled if lead > stderr else replace(settled, checkpoint=merged)


def _settle_disjoint(trainer: Trainer, starts: list[Start], options: FitOptions) -> _Settled:
    return _best(
        trainer, [_settle(trainer, trainer.begin(DisjointModel, x), x, options) for x in starts]
    )


def _best(trainer: Trainer, fits: list[_Settled]) -> _Settled:
    """Return the fit that predicts best. A higher rank must lead by more than chance."""
    best, *others = sorted(fits, key=lambda settled: settled.rank)
    for other in others:
        if trainer.is_better(other.checkpoint, best.checkpoint):
            best = other
    return best


def _needs_more_groups(trainer: Trainer, disjoint: _Settled, overlapping: BlockModel) -> bool:
    """Return whether the disjoint fit is right to have more communities than the overlapping one.

    It must predict better, and its groups must not be blends. The vertices that are in the same two
    overlapping communities make such a blend. Reducing the rank of the groups' rates then loses far
    less than merging groups does.
    """
    if not trainer.is_better(disjoint.checkpoint, trainer.validate(overlapping)):
        return False
    rank = overlapping.rank
    model, curve = disjoint.checkpoint.model, disjoint.curve.log_likelihoods
    assert isinstance(model, DisjointModel)
    reduced = 1 + (model.ratios(trainer.edges, rank) - 1) * disjoint.checkpoint.shrinkage
    loss = disjoint.checkpoint.log_likelihood - trainer.edges.log_likelihood(reduced)
    return loss >= (curve[model.rank - 1] - curve[rank - 1]) / 2


def _finish(trainer: Trainer, settled: _Settled, options: FitOptions) -> DenseFit:
    """Apply the best prior, and let the model learn from less tempered weights if that helps."""
    split = trainer.split

    def with_best_prior(trainer: Trainer, checkpoint: Checkpoint, power: float) -> DenseFit:
        model, groups = checkpoint.model, None
        if isinstance(model, DisjointModel):
            groups = model
            symmetric = options.symmetric or trainer.prefers_symmetric(checkpoint)
            model = model.softened(model.posteriors(), symmetric)
            checkpoint = trainer.validate(model)
        model.set_prior_in_place(checkpoint.prior)
        product = model.product.normalised(*split.margins)
        return DenseFit(model, groups, product, power, settled.curve, settled.capped)

    def retrained(current: DenseFit, parts: TrainValidation) -> DenseFit:
        model = (current.groups or current.model).with_table(parts.train)
        for _ in range(2 * model.passes_per_round):
            model = model.updated()
        other_trainer = Trainer(split, parts)
        return with_best_prior(other_trainer, other_trainer.validate(model), parts.power)

    result = with_best_prior(trainer, settled.checkpoint, trainer.parts.power)
    learnt = trainer.parts
    for parts in (split.for_tree, split.raw):
        if parts.train is not learnt.train:
            candidate, learnt = retrained(result, parts), parts
            lead, stderr = _lead(split.raw.validation_sample, candidate, result)
            if lead > SIGNIFICANT_Z * stderr:
                result = candidate
    return result


def _lead(edges: ValidationSample, first: DenseFit, second: DenseFit) -> tuple[float, float]:
    """Return how much better the first fit predicts some edges, and the standard error of that."""
    return edges.log_likelihood_gain(
        *(x.product.at(edges.rows, edges.columns) for x in (first, second))
    )
