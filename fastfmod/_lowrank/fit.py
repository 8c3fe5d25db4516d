"""The default dense fit: start with too many communities, train, and merge.

Two models compete. In one the communities overlap, and in the other the groups are disjoint.
The validation edges choose the start, the stopping point, the rank, the prior and the model.
"""

from dataclasses import dataclass, replace

from .._holdout.observations import Observations
from .._holdout.split import Split, TrainValidation
from .._holdout.validation import SIGNIFICANT_Z, ValidationSample
from .._kernels.jit import Array
from .block_model import BlockModel
from .disjoint_model import DisjointModel
from .merging import RankCurve
from .product import LowRank
from .solver import FitOptions
from .starts import Start
from .training import Checkpoint, Model, Trainer

# The curve still rises at the cap if the least rank that predicts as well is above this share of
# it. A few communities die in any fit, so a share near 1 would miss lower bounds.
_CAPPED_SHARE = 7 / 8
# Disjoint groups are the simpler model, so they win if they are behind by no more than a standard
# error and this share of the log-likelihood. Higher costs prediction; lower leaves labels to chance.
_MAX_SHARE_LOST = 0.02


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
    capped: bool

    @property
    def rank(self) -> int:
        return self.checkpoint.model.rank


def fit_overlapping(split: Split, starts: list[Start], options: FitOptions) -> DenseFit:
    """Fit overlapping communities alone, from the best of the starts."""
    trainer = Trainer(split, split.tempered)
    entries = [(trainer.begin(BlockModel, start), start) for start in starts]
    leader = max((checkpoint for checkpoint, _ in entries), key=lambda x: x.log_likelihood)

    def keeps_up(checkpoint: Checkpoint, start: Start) -> bool:
        lead, stderr = trainer.lead(leader, checkpoint)
        # Spare communities cost a start some of its score, unless both are at the cap.
        return lead <= (0 if start.capped else SIGNIFICANT_Z * stderr)

    entries = [entry for entry in entries if keeps_up(*entry)]
    del leader  # This lets its blocks be freed as training goes on.
    settled = [_settle(trainer, *entries.pop(), options) for _ in range(len(entries))]
    return _finish(trainer, _best(trainer, settled), options)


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
    if disjoint.rank > rank and _are_blends(trainer, disjoint, rank):
        merged = disjoint.checkpoint.model.merged(trainer.trace(disjoint.checkpoint)[0], rank)
        disjoint = replace(disjoint, checkpoint=trainer.train(trainer.validate(merged)))
    rival = _finish(trainer, disjoint, options)
    return result if _beats_disjoint(split, result, rival) else rival


def _beats_disjoint(split: Split, overlapping: DenseFit, disjoint: DenseFit) -> bool:
    """Return whether the overlapping fit predicts clearly better than the disjoint one."""
    edges = split.raw.validation_sample
    lead, stderr = _lead(edges, overlapping, disjoint)
    log_likelihood = edges.log_likelihood(disjoint.product.at(edges.rows, edges.columns))
    if lead <= min(stderr, _MAX_SHARE_LOST * log_likelihood):
        return False
    if overlapping.model.rank <= disjoint.model.rank:
        return True
    # Further communities must pass a likelihood-ratio test, since the standard error of a few edges
    # can be near 0 by chance.
    if lead <= edges.significant_gain / edges.inflation:
        return False
    # In a clique, a held-out pair is the only one without an edge, so a spare community can find
    # it. Unlike real structure, that gains nothing on the training edges.
    return _lead(ValidationSample.of(split.raw.train, 1), overlapping, disjoint)[0] > 0


def _settle(trainer: Trainer, checkpoint: Checkpoint, start: Start, options: FitOptions) -> _Settled:
    """Train a model and merge it. Then train on, and merge once more."""
    options.report(f"fitting {start.rank} communities")
    checkpoint = trainer.train(checkpoint)
    merges, curve = trainer.trace(checkpoint)
    rank = options.rank or curve.least_rank()
    if start.capped and not options.rank and rank > _CAPPED_SHARE * start.rank:
        return _Settled(checkpoint, curve, capped=True)
    if rank < checkpoint.model.rank:
        checkpoint = trainer.train(trainer.validate(checkpoint.model.merged(merges, rank)))
        # Training on can reveal further copies.
        merges, second_curve = trainer.trace(checkpoint)
        if (second_rank := options.rank or second_curve.best_rank()) < rank:
            merged = checkpoint.model.merged(merges, second_rank)
            checkpoint, curve = trainer.train(trainer.validate(merged)), second_curve
    return _Settled(checkpoint, curve, capped=False)


def _settle_disjoint(trainer: Trainer, starts: list[Start], options: FitOptions) -> _Settled:
    return _best(
        trainer, [_settle(trainer, trainer.begin(DisjointModel, x), x, options) for x in starts]
    )


def _best(trainer: Trainer, fits: list[_Settled]) -> _Settled:
    """Return the fit that predicts best. A higher rank must lead by a standard error."""
    best, *others = sorted(fits, key=lambda settled: settled.rank)
    for other in others:
        lead, stderr = trainer.lead(other.checkpoint, best.checkpoint)
        if lead > (stderr if other.rank > best.rank else 0):
            best = other
    return best


def _are_blends(trainer: Trainer, disjoint: _Settled, rank: int) -> bool:
    """Return whether the groups are blends of only ``rank`` overlapping communities.

    The vertices that are in the same two communities make such a group. Reducing the rank of the
    groups' rates then loses far less than merging groups does.
    """
    model, curve = disjoint.checkpoint.model, disjoint.curve.log_likelihoods
    assert isinstance(model, DisjointModel)
    reduced = 1 + (model.ratios(trainer.edges, rank) - 1) * disjoint.checkpoint.shrinkage
    loss = disjoint.checkpoint.log_likelihood - trainer.edges.log_likelihood(reduced)
    return loss < (curve[model.rank - 1] - curve[rank - 1]) / 2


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
        model = model.with_prior(checkpoint.prior)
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
    return edges.log_likelihood_gain(*(x.product.at(edges.rows, edges.columns) for x in (first, second)))
