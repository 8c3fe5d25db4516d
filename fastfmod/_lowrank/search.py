"""The search for the dense fit. The choosing edges decide between starts, ranks and weights."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._evidence.structure import Evidence
from .._evidence.vectors import FIRST_WIDTH, Tested
from .._graphs.table import Table
from .._holdout.score import mean_dual
from .._holdout.split import Split
from .._measure.divergences import KL
from .._partition.groups import binned, entropy
from .._runtime.parallel import run
from .._tree.grow import Partitions, Tree
from .block_model import BlockModel
from .embedding import Embedding, suits_symmetry
from .fitted import Request
from .product import LowRank
from .training import Trained

_TRIAL_STEPS = 4  # enough to rank two fits as their finished forms would be ranked
# A partition that its second step improves by under 2% is a fit already. Further steps would learn
# the training edges by heart.
_TREE_STEPS, _FITTED = 2, 0.02
_TREE_PRIOR = 0.25  # pseudo-edges; about the best for the sparse graphs on which the tree wins
_DECISIVE = 10  # a log-likelihood ratio, as a z of 4.5 gives
_NEAR = 0.5  # in entropy; about half of the step from one level of the tree to the next
_WORTH_DOUBLING = 0.05  # nats, of the 0.69 that twice the rank could add; the next would add less
_DUST = 0.01  # of the volume; communities that hold no more in all do not count toward the cap


@dataclass(frozen=True)
class DenseFit:
    """The best block model of each fold.

    Attributes:
        capped: Whether the graph holds more communities than the cap.
        power: The power of the weights that the models last learnt from, if it is not the first.
        products: Each model's D. Its next step may spoil this.
    """

    trained: Trained
    capped: bool
    power: float | None = None
    products: tuple[LowRank, ...] = ()


def fit(split: Split, tree: Tree, evidence: Evidence, request: Request) -> DenseFit:
    """Fit a block model to each fold, at the rank that is asked for or that predicts best."""
    found = _Search(split, tree, evidence, request).best()
    if split.observations.tree_power > split.observations.power:
        milder = [(fold.tree_train, fold.tree_choose) for fold in split.folds]
        found = _untempered(split, found, milder, split.observations.tree_power)
    if any(fold.tree_train is not fold.raw_train for fold in split.folds):
        found = _untempered(split, found, [(x.raw_train, x.raw_choose) for x in split.folds], 1)
    return replace(found, products=_products(found.trained, split))


def _products(trained: Trained, split: Split) -> tuple[LowRank, ...]:
    each, degrees = zip(trained.models, split.folds, strict=True), split.observations.table
    return tuple(LowRank.of(model, fold.raw_train, degrees) for model, fold in each)


class _Search:
    def __init__(self, split: Split, tree: Tree, evidence: Evidence, request: Request) -> None:
        self._split, self._tree, self._request = split, tree, request
        self._vectors = evidence.vectors
        self._most = min(request.max_rank, *split.graph._matrix.shape)

    def best(self) -> DenseFit:
        if self._request.rank:
            return self._finished(self._clustered(self._request.rank, True), capped=False)
        tested = self._vectors.first
        best = self._from_vectors(tested)
        rival = None if tested.clear_cut else self._from_tree()
        if rival and self._is_out_of_reach(rival.trained, best):
            return self._finished(rival.trained, rival.capped)
        gain = math.inf
        while tested.open_ended and best.rank < self._most and gain > _WORTH_DOUBLING:
            tested = self._vectors.widened(min(2 * max(best.rank, FIRST_WIDTH), self._most))
            wider = self._from_vectors(tested)
            gain = wider.likelihood - best.likelihood
            best = wider if gain > 0 or tested.clear_cut else best
        if rival and not tested.clear_cut and self._beats(rival.trained, best):
            return self._finished(rival.trained, rival.capped)
        has_more = tested.open_ended or tested.count >= best.rank
        return self._finished(best, has_more and best.rank == self._request.max_rank)

    def _is_out_of_reach(self, rival: Trained, narrow: Trained) -> bool:
        """A fit grows at most as the logarithm of its rank, and mostly as the root of that."""
        growth = math.sqrt(math.log(self._most) / math.log(narrow.rank))
        return self._beats(rival, narrow) and rival.likelihood > growth * narrow.likelihood

    def _beats(self, first: Trained, second: Trained) -> bool:
        return (first.likelihood - second.likelihood) * self._split.n_choosing > _DECISIVE

    def _finished(self, trial: Trained, capped: bool) -> DenseFit:
        self._vectors.release()
        is_fitted = trial.steps == _TREE_STEPS and trial.gain < _FITTED
        return DenseFit(trial if is_fitted else trial.continued(self._split.choose), capped)

    def _from_vectors(self, tested: Tested) -> Trained:
        width = len(tested.z) if tested.open_ended else self._most
        rank = min(max(tested.count + 1, 2), width, self._most)
        return self._clustered(rank, last=not tested.open_ended or rank == self._most)

    def _clustered(self, rank: int, last: bool) -> Trained:
        """Return a short fit that starts from k-means on the singular vectors."""
        self._request.report(f"fitting {rank} communities")
        starts = self._starts(rank)
        if last:
            self._vectors.release()
        models = run(lambda start: start(), starts)
        return Trained(models).continued(self._split.choose, _TRIAL_STEPS)

    def _starts(self, rank: int) -> list[Callable[[], BlockModel]]:
        spectra = self._vectors.spectra
        symmetric = self._request.symmetric or suits_symmetry(spectra, rank)
        folds = list(zip(spectra, self._request.rng.spawn(len(spectra)), strict=True))
        return run(lambda fold: Embedding.of(fold[0], symmetric).start(rank, fold[1]), folds)

    def _from_tree(self) -> DenseFit:
        """Return the best short fit from the levels that have about as many groups as the cap."""
        volumes, levels = self._tree.networks[0].volumes, []
        for partitions in self._tree.down():
            surplus = entropy(partitions[0], volumes) - math.log(self._most)
            levels.append((abs(surplus), partitions))
            capped = self._n_communities(partitions) > self._request.max_rank
            if capped and surplus > -_NEAR / 2:
                break
        if not (near := [level for distance, level in levels if distance < _NEAR]):
            near = [min(levels, key=lambda level: level[0])[1]]
            capped = self._n_communities(near[0]) > self._request.max_rank
        fits = (self._from_level(level, capped) for level in near)
        return DenseFit(max(fits, key=lambda trained: trained.likelihood), capped)

    def _n_communities(self, partitions: Partitions) -> int:
        rows = self._split.graph._sides(partitions[0])[0]
        volumes = np.sort(np.bincount(rows, self._split.folds[0].train.row_sums))
        return max(int(np.sum(np.cumsum(volumes) > _DUST * volumes.sum())), 2)

    def _from_level(self, partitions: Partitions, capped: bool) -> Trained:
        """Return the fit that starts from a level, whose communities may have to share groups."""
        rank = self._most if capped else min(self._n_communities(partitions), self._most)
        self._request.report(f"fitting {rank} communities")
        models = []
        for fold, labels in zip(self._split.folds, partitions, strict=True):
            groups = binned(self._split.graph._sides(labels)[0], fold.train.row_sums, rank)
            models.append(
                BlockModel.from_labels(fold.train, groups, rank, True, fold.train.undirected)
            )
        return Trained(models, _TREE_PRIOR).continued(self._split.choose, _TREE_STEPS)


def _untempered(
    split: Split, found: DenseFit, tables: list[tuple[Table, Table]], power: float
) -> DenseFit:
    """Go on to these training and choosing edges, if that predicts the weights as given better."""
    first, (train, choose) = found.trained, zip(*tables, strict=True)
    copies = list(map(BlockModel.on, first.models, train))
    second = Trained(copies, first.prior).continued(list(choose))

    def kl(trained: Trained) -> float:
        as_given = [fold.raw_choose for fold in split.folds]
        return mean_dual(_products(trained, split), as_given, split, KL).value

    return replace(found, trained=second, power=power) if kl(second) > kl(first) else found
